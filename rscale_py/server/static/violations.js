// Whether the store is consistent, and why not.

import { rows } from "./api.js";
import { MOST_SHOWN, byId, counted, element, extent, note, redraw, row, table } from "./dom.js";
import { explanations } from "./proof.js";
import { VIOLATIONS } from "./sql.js";

function verdict({ violations, rules, caveats, focus }) {
  if (focus) return "This store is focused, and does not look for contradictions.";
  if (violations) return `The statements contradict each other: ${counted(violations, "violation")}.`;
  if (rules !== "owl2rl") return `The rules of this store (${rules}) do not look for contradictions.`;
  if (caveats.length) return "No contradiction was found. Some statements could only be used in part; they are listed below.";
  return "The statements do not contradict each other.";
}

const section = (title, remark, lines) => [element("h2", {}, title), note(remark), element("div", { className: "card" }, table([], lines))];

export async function show(status) {
  const { violations, caveats } = status;
  const reasons = violations ? await explanations({ violations: true }) : [];
  const listed = violations > reasons.length ? await rows(VIOLATIONS) : [];
  Object.assign(byId("verdict"), { textContent: verdict(status), className: violations ? "verdict bad" : "verdict" });
  redraw(byId("reasons"), reasons.map((card) => card.textContent), () => {
    reasons.forEach((card, place) => (card.open = place === 0));
    return reasons;
  });
  redraw(byId("listed"), [listed, violations], () => {
    const lines = listed.map(([rule, message]) => row([element("span", { className: "rule" }, rule), message]));
    const remark = `${extent(violations, "violation")}. Only ${reasons.length} are explained above.`;
    return lines.length ? section("All violations", remark, lines) : [];
  });
  redraw(byId("caveats"), caveats, () => {
    const lines = caveats.slice(0, MOST_SHOWN).map(({ subject, reason }) => row([subject, note(reason)]));
    const remark = `${extent(caveats.length, "caveat")}. What was derived is right; more might follow.`;
    return lines.length ? section("Outside OWL 2 RL", remark, lines) : [];
  });
}
