const MAX_EXCERPT_LENGTH = 60;

/** A value's text for a message: quoted, with control codes escaped, and cut short if it is long. */
export function excerpt(text: string, maxLength = MAX_EXCERPT_LENGTH): string {
  return JSON.stringify(text.length > maxLength ? `${text.slice(0, maxLength)}…` : text);
}
