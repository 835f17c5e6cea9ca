// Rearrange a page for paper. The browser's Print does so for a moment, and `make pdf` for good.
window.ecolabPrint = (() => {
  "use strict";

  const SHORT_CODE_LINES = 10;
  let undoing = [];

  const make = (tag, className, text = "") =>
    Object.assign(document.createElement(tag), { className, textContent: text });

  const add = (parent, child) => {
    parent.append(child);
    undoing.push(() => child.remove());
    return child;
  };

  const move = (parent, child) => {
    const place = document.createComment("");
    child.replaceWith(place);
    parent.append(child);
    undoing.push(() => place.replaceWith(child));
  };

  const set = (object, property, value) => {
    const before = object[property];
    object[property] = value;
    undoing.push(() => { object[property] = before; });
  };

  const title = (box) => box.querySelector(".admonition-title");

  // `make pdf` adds the page's number to a link of this class.
  const point = (from, words, to) => {
    add(title(from), make("a", "print-pointer", words)).href = `#${to.id}`;
  };

  // Number a chapter's predictions, and move their answers and the solutions into two places.
  function moveAnswers(chapter, answers, solutions) {
    const prefix = chapter.querySelector("h1 .section-number")?.textContent.trim() ?? "";
    let prediction, count = 0;
    for (const box of chapter.querySelectorAll(".admonition:is(.predict, .answer)")) {
      if (box.matches(".predict")) [prediction, count] = [box, count + 1];
      if (!prediction) continue;
      add(title(box), make("span", "print-number", `${prefix}${count}`));
      set(box, "id", box.id || `${chapter.id}-${box == prediction ? "predict" : "answer"}-${count}`);
      if (box == prediction) continue;
      point(prediction, "Answer", box);
      point(box, "Question", prediction);
      move(answers, box);
    }
    for (const solution of chapter.querySelectorAll(".admonition.solution")) {
      const exercise = document.getElementById(title(solution).querySelector("a")?.hash.slice(1));
      if (exercise) {
        point(exercise, "Solution", solution);
        point(solution, "Question", exercise);
      }
      for (const cell of solution.querySelectorAll(".cell")) {
        if (/^(check\(.*\)\s*)+$/.test(cell.querySelector(".cell_input pre")?.textContent.trim())) {
          set(cell, "className", `${cell.className} screen-only`);
        }
      }
      move(solutions, solution);
    }
  }

  function unfold(root) {
    for (const fold of root.querySelectorAll(".ledger-fold, .tag_hide-output > details")) {
      set(fold, "open", true);
    }
    for (const box of root.querySelectorAll(".toggle-hidden")) {
      set(box, "className", box.className.replace("toggle-hidden", ""));
    }
  }

  // An explorer's caption follows its last frame, which may be overleaf.
  function labelFrames(root) {
    for (const frames of root.querySelectorAll(".print-frames")) {
      const figure = frames.closest("figure")?.querySelector(".caption-number")?.textContent.trim() ?? "Figure";
      frames.querySelectorAll("p").forEach((settings, place) => {
        const sliders = settings.children.length > 1 ? "sliders" : "slider";
        const words = `${figure}, frame ${place + 1} of ${frames.children.length}, with the ${sliders} at:`;
        settings.prepend(add(settings, make("small", "", words)));
      });
    }
  }

  // Keep short code on one page, and a formula on one line with its punctuation.
  function keepTogether(root) {
    for (const code of root.querySelectorAll("pre")) {
      if (code.textContent.trim().split("\n").length <= SHORT_CODE_LINES) set(code, "className", `${code.className} print-whole`);
    }
    for (const formula of root.querySelectorAll("span.math:not(.print-unbroken *)")) {
      const { previousSibling: before, nextSibling: after } = formula;
      const opening = before?.nodeValue?.endsWith("(");
      const closing = after?.nodeValue?.match(/^[,.;:?)]+/)?.[0];
      if (!opening && !closing) continue;
      const range = new Range();
      range.selectNode(formula);
      if (opening) range.setStart(before, before.length - 1);
      if (closing) range.setEnd(after, closing.length);
      // The wrapper has no style on a screen, so it can stay.
      range.surroundContents(make("span", "print-unbroken"));
    }
  }

  // Paper cannot scroll. print.css shrinks whatever is too wide, given its least width in ems.
  function measure(root) {
    const wide = [...root.querySelectorAll("table, div.math mjx-math")];
    wide.forEach((one) => one.classList.add("print-measuring"));
    const ems = wide.map((one) => one.offsetWidth / parseFloat(getComputedStyle(one).fontSize));
    wide.forEach((one, place) => {
      one.classList.remove("print-measuring");
      (one.closest("div.math") ?? one).style.setProperty("--ems", Math.max(ems[place], 1));
    });
  }

  function restore() {
    undoing.reverse().forEach((undo) => undo());
    undoing = [];
  }

  addEventListener("beforeprint", () => {
    const article = document.querySelector("article.bd-article");
    if (!article || article.matches(".whole-book")) return;
    restore();
    addEventListener("afterprint", restore, { once: true });
    // Paper is white, whatever the screen's theme.
    set(document.documentElement.dataset, "theme", "light");
    const [answers, solutions] = ["Answers to the predictions", "Solutions"].map((heading) => {
      const section = make("section", "print-back");
      section.append(make("h2", "", heading));
      return section;
    });
    moveAnswers(article, answers, solutions);
    [answers, solutions].filter((one) => one.children[1]).forEach((one) => add(article, one));
    unfold(article);
    labelFrames(article);
    keepTogether(article);
    measure(article);
  });

  return { moveAnswers, unfold, labelFrames, keepTogether, measure };
})();
