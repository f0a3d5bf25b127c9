/** The candidate with exactly this name, or else the first that has it in another letter case. */
export function findNamed<Named extends { name: string }>(
  candidates: readonly Named[],
  wanted: string,
): Named | undefined {
  const lowered = wanted.toLowerCase();
  return (
    candidates.find(({ name }) => name === wanted) ??
    candidates.find(({ name }) => name.toLowerCase() === lowered)
  );
}
