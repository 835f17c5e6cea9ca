// Finish the whole book in the browser, and list whatever would run off the page's edge.
async function finishBook() {
  await window.MathJax?.startup?.promise;
  const article = document.querySelector("article");
  for (const chapter of article.querySelectorAll(".printed-page[data-source]")) {
    const places = ["answers", "solutions"].map((kind) => document.getElementById(`${kind}--${chapter.id}`));
    ecolabPrint.moveAnswers(chapter, ...places);
  }
  for (const pointer of article.querySelectorAll(".print-pointer")) {
    pointer.insertAdjacentHTML("beforeend", ' on page<span class="page-number"></span>');
  }
  ecolabPrint.unfold(article);
  ecolabPrint.labelFrames(article);
  ecolabPrint.keepTogether(article);
  await Promise.all([...document.images].map((image) => image.complete || new Promise((done) => { image.onload = image.onerror = done; })));
  await document.fonts.ready;
  ecolabPrint.measure(article);

  const name = (one) => `${one.closest(".printed-page")?.id.replace(/^in-/, "")}: ${one.alt ?? one.textContent.trim().slice(0, 60)}`;
  const parts = [...article.querySelectorAll("table, img, pre, mjx-math, code, a")];
  const edge = article.getBoundingClientRect().right + 1;
  return [
    ...parts.filter((one) => one.getBoundingClientRect().right > edge).map((one) => `Too wide, in ${name(one)}`),
    ...[...document.images].filter((image) => !image.naturalWidth).map((one) => `No picture, in ${name(one)}`),
  ];
}
