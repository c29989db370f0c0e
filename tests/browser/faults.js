// What a reader would stumble on in the open page, as a list of sentences.
() => {
  const main = document.querySelector("main"), faults = [];
  const quote = (text) => JSON.stringify(text.trim().slice(0, 120));
  const markup = /\\[a-zA-Z]{2,}|\\[([]|\$\$|\$[^\s$\d][^$]*[^\s$]\$|\$[a-zA-Z]\$|:::|\*\*[a-zA-Z]|\]\(\S+\)|\|\s?-{3}/;
  main.querySelectorAll("details").forEach((fold) => (fold.open = true));

  const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
  while (texts.nextNode()) {
    const { data, parentElement } = texts.currentNode;
    if (markup.test(data) && !parentElement.closest("pre, code, script, style, .katex"))
      faults.push(`raw LaTeX or Markdown: ${quote(data)}`);
  }
  // KaTeX marks a formula that it cannot parse, and writes an unknown command in red.
  for (const formula of main.querySelectorAll(".katex-error, .katex [style*='#cc0000'], .katex [style*='204, 0, 0']"))
    faults.push(`KaTeX error: ${quote(formula.title || formula.textContent)}`);

  for (const output of main.querySelectorAll(".cell-output"))
    if (output.matches(".cell-output-error") || /Traceback \(most recent call last\)/.test(output.textContent))
      faults.push(`traceback: ${quote(output.textContent)}`);
  for (const code of main.querySelectorAll("pre.sourceCode"))
    if (/^#\|/m.test(code.textContent)) faults.push(`directive: ${quote(code.textContent)}`);
  for (const picture of main.querySelectorAll("img"))
    if (picture.complete && !picture.naturalWidth) faults.push(`broken picture: ${quote(picture.src)}`);

  // The theme clips what sticks out, so the window alone would never show an overflow.
  const edge = document.documentElement.clientWidth;
  if (Math.max(main.offsetLeft + main.scrollWidth, document.documentElement.scrollWidth) > edge) {
    const scrolls = (box) => box !== main && (getComputedStyle(box).overflowX !== "visible" || scrolls(box.parentElement));
    const wide = [...main.querySelectorAll("*")].find((box) => box.getBoundingClientRect().right > edge && !scrolls(box.parentElement));
    faults.push(`wider than the screen: ${quote(wide?.textContent ?? "")}`);
  }
  return faults;
}
