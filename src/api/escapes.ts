/** Shows each character that matches as an escape, such as `\x1b`. The command and the page both do. */
export function withEscapes(text: string, unprintable: RegExp): string {
  return text.replace(unprintable, (character) => {
    const hex = character.codePointAt(0)!.toString(16);
    return hex.length <= 2 ? `\\x${hex.padStart(2, '0')}` : `\\u{${hex}}`;
  });
}
