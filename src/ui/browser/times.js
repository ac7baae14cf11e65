// Shows times in the reader's zone. The server knows only UTC, and writes every time in one way, in any sentence.

const IN_UTC = /\b(\d{1,2} [A-Z][a-z]+ \d{4}), (\d\d:\d\d) UTC/g;
/** What people wrote, and what is meant for copying. */
const VERBATIM = "bdi, blockquote, code, textarea";

const day = new Intl.DateTimeFormat("en-GB", { dateStyle: "long" });
const clock = new Intl.DateTimeFormat("en-US", { hour: "2-digit", minute: "2-digit", hourCycle: "h23", timeZoneName: "short" });

/** @param {string} text */
function inLocalZone(text) {
  return text.replace(IN_UTC, (whole, /** @type {string} */ date, /** @type {string} */ time) => {
    const moment = new Date(`${date} ${time} UTC`);
    return Number.isNaN(moment.getTime()) ? whole : `${day.format(moment)}, ${clock.format(moment)}`;
  });
}

/** @param {Node} root */
function localize(root) {
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  for (let /** @type {Node | null} */ node = root; node; node = walker.nextNode()) {
    if (!(node instanceof Text) || !node.data.includes(" UTC") || node.parentElement?.closest(VERBATIM)) continue;
    const local = inLocalZone(node.data);
    if (local !== node.data) node.data = local;
  }
}

localize(document.body);
new MutationObserver((changes) => {
  for (const { type, target, addedNodes } of changes) (type === "characterData" ? [target] : [...addedNodes]).forEach(localize);
}).observe(document.body, { subtree: true, childList: true, characterData: true });

addEventListener("mouseover", ({ target }) => {
  if (target instanceof HTMLTimeElement) target.title = inLocalZone(target.title);
});
