// The bytes that give JSON its structure.

export const [
  NEWLINE,
  SPACE,
  QUOTE,
  COMMA,
  OPEN_ARRAY,
  BACKSLASH,
  CLOSE_ARRAY,
  OPEN_OBJECT,
  CLOSE_OBJECT,
] = [...'\n ",[\\]{}'].map((character) => character.charCodeAt(0));
