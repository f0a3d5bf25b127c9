const MAX_EXCERPT_LENGTH = 60;

/** A value's text for a message: quoted, with control codes escaped, and cut short if it is long. */
export function excerpt(text: string): string {
  return JSON.stringify(text.length > MAX_EXCERPT_LENGTH ? `${text.slice(0, MAX_EXCERPT_LENGTH)}…` : text);
}
