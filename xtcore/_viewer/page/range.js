// The range in which nearly all numbers of data lie. It follows `usual_range` in Python, by which
// the base is made, and that module gives the reasons.

const RARE_SHARE = 0.001;
const FAR_RANGES = 4;
const COMMON_SHARE = 0.01;
const ENOUGH_SHARE = 0.05;

/** How many of so many samples may be outliers, at each end. */
export function rareCount(count) {
  return Math.floor(Math.min(Math.max(RARE_SHARE * count, 1), count / 10));
}

/** The number that is shown as grey, and how far from it black and white lie. */
export function usualRange(sorted) {
  const kept = withoutMarks(sorted);
  const rare = rareCount(kept.length);
  let [low, high] = [kept[rare], kept.at(-1 - rare)];
  if (!(low < high)) [low, high] = [sorted[0] ?? 0, sorted.at(-1) ?? 0];
  return { centre: (low + high) / 2, reach: (high - low) / 2 || 1 };
}

function withoutMarks(sorted) {
  const counts = new Map();
  for (const value of sorted) counts.set(value, (counts.get(value) ?? 0) + 1);
  const distinct = [...counts.keys()];
  if (distinct.length < 4) return sorted;
  const mayBeMark = (value) =>
    value === sorted[0] ||
    value === sorted.at(-1) ||
    counts.get(value) > COMMON_SHARE * sorted.length;
  const others = sorted.filter((value) => !mayBeMark(value));
  let [low, high] = [distinct[1], distinct.at(-2)];
  if (others.length > ENOUGH_SHARE * sorted.length) {
    const tenth = Math.floor(others.length / 10);
    [low, high] = [others[tenth], others.at(-1 - tenth)];
  }
  const span = high - low || Infinity;
  const isMark = (value) =>
    mayBeMark(value) && (value < low - FAR_RANGES * span || value > high + FAR_RANGES * span);
  let kept = sorted;
  for (const isBeyond of [(value) => value < low - span, (value) => value > high + span]) {
    const beyond = sorted.filter(isBeyond);
    const isBlend = beyond.length <= 2 * beyond.filter(isMark).length;
    kept = kept.filter((value) => !(isBeyond(value) && (isBlend || isMark(value))));
  }
  return kept;
}
