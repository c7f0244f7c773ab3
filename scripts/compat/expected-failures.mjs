// The tests of release 0.1.0 that fail today, by reason. Each is a file and the start of a title.
// A result that users can see belongs in CHANGELOG.md too. Any other failure is a broken promise.

const BY_REASON = {
  "A segment whose documents are all deleted now stays for a while, so that undelete works.": [
    ["commit/collection", "a tag keeps its commit through every collection"],
    ["commit/collection", "a writer's reader expires when a file that it shows"],
    ["writer/model", "two racing writers leave what a naive model does"],
  ],
  "Writers that race now share commits, and so generations.": [
    ["commit/races", "thirty processes that commit at the same instant"],
  ],
  "The test kills a writer as it sends its manifest, and one that shares a commit may send none.": [
    ["stores/processes", "of eight processes, four killed mid-commit"],
  ],
  "varve add now accepts values of several types, and any number of names, as they are.": [
    ["spine/cli", "a bad line names its file, line and field"],
    ["ingest/documents", "a bad file is refused with /1000 fields"],
    ["ingest/documents", "a field that comes late, or shows its type late"],
    ["ingest/documents", "pages of one name in two folders keep apart"],
  ],
  "varve add now infers the numbers and dates that JSON holds as strings.": [
    ["ingest/documents", "what inference leaves unindexed, or as text"],
  ],
  "Nested front matter is now read as YAML, and no longer left in the body.": [
    ["ingest/documents", "a folder gives a document for each page"],
  ],
  "check --repair now mends a damaged manifest, and so exits with 0.": [
    ["check/check", "the command exits 1 and names the damage"],
  ],
  "The test empties every file to damage it, and the marker under started/ is empty already.": [
    ["check/damage", "a flipped bit or a cut file gives the right answer"],
  ],
  "The test lists all routes or exports, and there are more now.": [
    ["server/reads", "an unknown document, path or method is an error in JSON"],
    ["server/guards", "every write needs the token"],
    ["manual/manual", "the public API is the one that is listed"],
  ],
  "The test expects format 1 to be written, or format 2 to be refused.": [
    ["format/frozen", "an index of a newer format is refused"],
    ["readers/format", "a reader written from docs/format.md"],
    ["readers/format", "it reads clustered vectors"],
    ["readers/format", "key files are as the page says"],
    ["readers/format", "a newer format is refused"],
    ["readers/format", "an index with a newer write format"],
  ],
  "The test gives the server a hidden option, and a commit now takes more requests.": [
    ["server/freshness", "a search and a commit cost the requests"],
  ],
};

export const EXPECTED_FAILURES = Object.entries(BY_REASON).flatMap(([reason, tests]) =>
  tests.map(([file, title]) => ({ file, title, reason })),
);
