"""The practice sections of the built site, opened as files, with no server."""

import os
from pathlib import Path

import pytest
from playwright.sync_api import expect

from ecolab_book.checks import to_store
from machinery.contents import Book
from machinery.practice.problem import problems_of
from machinery.site.answer_boxes import box_key

ROOT = Path(__file__).parents[2]
SITE = Path(os.environ.get("ECOLAB_SITE", ROOT / "_build/html")).resolve()
CHAPTERS = {page.name: page for page in Book(ROOT).pages if problems_of(page.name)}

expect.set_options(timeout=60_000)


def open_chapter(new_tab, name):
    tab = new_tab("file:")
    tab.goto((SITE / f"{CHAPTERS[name].docname}.html").as_uri())
    tab.evaluate("async () => { await MathJax.startup.promise }")
    return tab


@pytest.fixture
def ages(new_tab):
    tab = open_chapter(new_tab, "ages")
    yield tab
    tab.close()


def by_key(problem):
    def key(drawn):
        stored = to_store(problem.label, drawn.answer, drawn.within, drawn.slips, drawn.per_cent)
        return box_key(problem.label, stored)

    return {key(drawn): drawn for drawn in problem.for_page()}


def press_new_numbers(box, to_reach):
    box.locator(".practice-again button").dispatch_event("click")
    expect(box.locator(".practice-again")).to_contain_text(f"Set {to_reach} of")


def reply(box, typed):
    return box.locator("form").evaluate(
        """(form, typed) => {
            form.querySelector("input").value = typed;
            form.requestSubmit();
            return form.querySelector("output").textContent;
        }""",
        typed,
    )


@pytest.mark.parametrize("name", CHAPTERS)
def test_each_problem_takes_new_numbers_and_judges_them(new_tab, name):
    tab = open_chapter(new_tab, name)
    assert tab.locator(".bd-toc a").all_inner_texts()[-1] == "Practice"
    for place, problem in enumerate(problems_of(name), 1):
        box = tab.locator(f"#{problem.label}")
        assert f"Practice {CHAPTERS[name].number}.{place} " in box.text_content()
        press_new_numbers(box, 2)
        drawn = by_key(problem)[box.locator("form").get_attribute("data-key")]
        assert reply(box, f"{drawn.answer:.4g}{'%' if drawn.per_cent else ''}") == "Correct."
        slip, hint = next(iter(drawn.slips.items()))
        assert reply(box, str(slip)).endswith(hint)
        expect(box.locator(".math:not(:has(mjx-container))")).to_have_count(0)
        assert box.locator('mjx-merror, mjx-mtext[style*="red"]').count() == 0
        assert "$" not in box.text_content()
        if drawn.figure:
            box.locator("img").scroll_into_view_if_needed()
            expect(box.locator("img")).not_to_have_js_property("naturalWidth", 0)
    assert tab.faults == []
    tab.close()


def test_the_button_starts_afresh_and_shows_every_set_before_it_repeats(ages):
    problem = problems_of("ages")[0]
    box, count = ages.locator(f"#{problem.label}"), len(problem.for_page())
    question = box.locator(".practice-question")
    seen = [question.text_content()]
    box.get_by_label("Your answer").fill("1")
    ages.keyboard.press("Enter")
    box.get_by_text("Solution", exact=True).click()
    expect(box.locator(".practice-solution p")).to_be_visible()

    button = box.get_by_role("button", name="New numbers")
    button.press("Enter")
    expect(box.locator(".practice-again")).to_contain_text("Set 2 of")
    expect(button).to_be_focused()
    expect(box.locator(".practice-solution p")).to_be_hidden()
    assert box.locator("input").input_value() == box.locator("output").text_content() == ""

    for shown in [*range(3, count + 1), 1]:
        seen.append(question.text_content())
        press_new_numbers(box, shown)
    assert len(set(seen)) == count
    assert question.text_content() == seen[0]


def test_a_failed_load_is_explained_and_can_be_tried_again(ages):
    box = ages.locator(".practice").first
    address = box.get_attribute("data-more")
    box.evaluate("box => { box.dataset.more = 'missing.js' }")
    box.get_by_role("button", name="New numbers").click()
    expect(box.locator(".practice-again")).to_contain_text("could not be loaded")
    box.evaluate("(box, address) => { box.dataset.more = address }", address)
    press_new_numbers(box, 2)


def test_an_exercise_in_per_cent_takes_the_sign(ages):
    assert reply(ages.locator("#ages-leslie"), "29.7%") == "Correct."


def test_folded_code_is_spoken_as_it_is_written(ages):
    expect(ages.locator("details.hide > summary").first).to_have_accessible_name("Show the code")
