import { utimesSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { add, folderWith, read } from "./support.js";

/** Reads a log that was last written on 1 June 2024. */
async function readLog(text, options, name = "a.log") {
  const path = join(folderWith({ [name]: text }), name);
  utimesSync(path, new Date("2024-06-01"), new Date("2024-06-01"));
  return read({}, { ...options, paths: [path] });
}
const messages = async (text) => (await readLog(text)).docs.map((doc) => doc.message);

test.each([
  ["2024-03-04T13:05:09.123Z INFO ready", "2024-03-04T13:05:09.123Z", "info"],
  ["2024-03-04 13:05:09,123 - app - WARNING - low, on; disk", "2024-03-04T13:05:09.123", "warning"],
  ["2024-03-04 13:05:09.5 +01:00 [ERR] failed", "2024-03-04T13:05:09.5+01:00", "error"],
  ["2024-03-04 13:05:09 CET [71] LOG:  checkpoint", "2024-03-04T13:05:09+01:00", "log"],
  ["2024-03-04 13:05:09, Info      CBS   loaded", "2024-03-04T13:05:09", "info"],
  ["2024/03/04 13:05:09 [crit] 7#7: *1 open() failed", "2024-03-04T13:05:09", "crit"],
  ['time="2024-03-04T13:05:09-05:00" level=debug msg=up', "2024-03-04T13:05:09-05:00", "debug"],
  ["E, [2024-03-04T13:05:09.000001 #7] ERROR -- : no", "2024-03-04T13:05:09.000001", "error"],
  ["[Mon Mar 04 13:05:09.25 2024] [core:notice] started", "2024-03-04T13:05:09.25", "notice"],
  ["04-Mar-2024 13:05:09.123 SEVERE [main] stopped", "2024-03-04T13:05:09.123", "severe"],
  ["7:M 04 Mar 2024 13:05:09.123 # overcommit is off", "2024-03-04T13:05:09.123", "warning"],
  ["W0304 13:05:09.123456   7 main.go:1] slow", "2024-03-04T13:05:09.123456", "warning"],
  ["03-04 13:05:09.123  17  18 D Power: wake", "2024-03-04T13:05:09.123", "debug"],
  ["24/03/04 13:05:09 INFO exec.Task: done", "2024-03-04T13:05:09", "info"],
  ["240304 130509 148 INFO dfs.Node: served", "2024-03-04T13:05:09", "info"],
  ["20240304-13:5:9:7|Steps|counted", "2024-03-04T13:05:09.007", undefined],
  ["3/24/2024 1:05:09 PM [Warn] late", "2024-03-24T13:05:09", "warn"],
  ["04.03.2024 13:05:09 gestartet", "2024-03-04T13:05:09", undefined],
  ["type=LOGIN msg=audit(1709557509.123:7): pid=1", "2024-03-04T13:05:09.123Z", undefined],
  ["<11>1 2024-03-04T13:05:09Z web app - - - lost", "2024-03-04T13:05:09Z", "error"],
  ["Mar  4 13:05:09 web app[7]: no error here", "2024-03-04T13:05:09", undefined],
  ["Dec 31 23:59:59 web app: error: last year", "2023-12-31T23:59:59", "error"],
  ["[   12.345678] usb 1-1: new device", undefined, undefined],
])("the line %j has its time and level, under any name", async (line, time, level) => {
  for (const name of ["a.log", "output"]) {
    const { docs } = await readLog(`${line}\n${line}\n`, {}, name);
    expect(docs.map((doc) => [doc.message, doc.time, doc.level, doc.line])).toEqual([
      [line, time, level, 1],
      [line, time, level, 2],
    ]);
  }
});

test("syslog is no table, and its words, hosts and times can be searched", async () => {
  const { docs, index } = await add({
    "auth.log": [
      "Feb  2 08:00:01 gate sshd[7]: check pass; user guest",
      "Feb  2 08:00:02 gate sshd[7]: failure; see pam_unix.so",
      "Feb  2 08:00:03 gate CRON[9]: session opened",
    ].join("\r\n"),
  });
  expect(docs).toHaveLength(3);
  expect(docs[2]).toMatchObject({ host: "gate", program: "CRON", file: "auth.log" });
  const counts = ["guest", "unix", "program:sshd", "time:>2000-01-01"].map((query) =>
    index.count(query),
  );
  expect(await Promise.all(counts)).toEqual([1, 1, 2, 3]);
});

test("an access log has its request in fields", async () => {
  const line =
    '192.0.2.7 - ann [04/Mar/2024:13:05:09 +0100] "TRACE /a?b=1 HTTP/1.1" 404 12 "-" "curl"';
  expect((await readLog(line, {}, "access_log")).docs).toEqual([
    {
      id: expect.stringMatching(/^access_log:\w{8}:1$/),
      time: "2024-03-04T13:05:09+01:00",
      client: "192.0.2.7",
      method: "TRACE",
      path: "/a?b=1",
      status: 404,
      bytes: 12,
      message: line,
      file: "access_log",
      line: 1,
    },
  ]);
});

test.each([
  [
    "2024-03-04 13:05:09 ERROR failed\njava.io.IOException: since 2024-03-01 10:00:00\n\tat a.B.c(B.java:1)\nCaused by: x\n\t... 3 more",
    "2024-03-04 13:05:10 INFO a query:\nSELECT 1\n\nFROM t",
  ],
  [
    'ERROR:root:failed\nTraceback (most recent call last):\n  File "a.py", line 1\nKeyError: 1',
    "plain words",
    "more words",
  ],
  ["Mar 04, 2024 1:05:09 PM a.B run\nSEVERE: failed", "Mar 04, 2024 1:05:10 PM a.B run\nINFO: up"],
  ["2024-03-04 13:05:09 UTC [7] ERROR:  bad\n2024-03-04 13:05:09 UTC [7] STATEMENT:  SELECT"],
  ["Starting up", "2024-03-04 13:05:09 ready"],
])("a stack trace or further line stays with its entry: %j", async (...entries) => {
  expect(await messages(`${entries.join("\n")}\n\n`)).toEqual(entries);
});

test("output without end is cut into entries, and none of it is lost", async () => {
  const text = `2024-03-04 13:05:09 dump${"\n  row".repeat(4500)}`;
  const parts = await messages(text);
  expect([parts.length, parts.join("\n")]).toEqual([3, text]);
});

test("a log that has grown replaces its entries, and a rotated one replaces none", async () => {
  const [a, b, c] = ["a", "b", "c"].map((word, i) => `2024-03-04 13:05:0${i} ${word}\n`);
  const grown = await add({ "x.log": a + b }, { into: await add({ "x.log": a }) });
  expect(grown.docs).toHaveLength(2);
  expect((await add({ "x.log": c }, { into: grown })).docs).toHaveLength(3);
  const first = await add({ "y.log": `Banner\n${a}` });
  expect((await add({ "y.log": `Banner\n${b}` }, { into: first })).docs).toHaveLength(3);
});

test("a date that could be two is left out, until the flag that the note names is given", async () => {
  const text = "03/04/2024 13:05:09 up\n";
  const { docs, notes } = await readLog(text);
  expect(docs[0].time).toBeUndefined();
  expect(notes).toMatch(/--date-order.*line 1/);
  expect((await readLog(text, { dateOrder: "dmy" })).docs[0].time).toBe("2024-04-03T13:05:09");
});

test("colours are dropped, and stray bytes do not stop a log", async () => {
  const bytes = Buffer.from(
    `\x1b[31mERROR\x1b[0m bad \x81 name${" and more".repeat(20)}\n`,
    "latin1",
  );
  const { docs, notes } = await readLog(bytes);
  expect(docs).toMatchObject([
    { level: "error", message: expect.stringMatching(/^ERROR bad \ufffd/) },
  ]);
  expect(notes).toMatch(/U\+FFFD/);
});

test("JSON and tables under a log's name are read as what they are", async () => {
  expect((await readLog('{"at":"2024-03-04 13:05:09"}\n')).docs).toEqual([
    { at: "2024-03-04 13:05:09" },
  ]);
  expect((await readLog("time,load\n2024-03-04 13:05:09,3\n")).docs).toEqual([
    { time: "2024-03-04T13:05:09", load: 3 },
  ]);
  expect(await messages('{"a":1}\npanic, here\n')).toEqual(['{"a":1}', "panic, here"]);
});

test("a folder of rotated logs is read whole, and so is a log that is called .txt", async () => {
  const files = {
    "l/app.log": "a",
    "l/app.log.1": "b",
    "l/syslog.2.gz": gzipSync("c"),
    "l/wtmp": "\0",
  };
  expect((await read(files, { paths: ["l"] })).docs.map((doc) => doc.message)).toEqual([
    "a",
    "b",
    "c",
  ]);
  expect((await readLog("2024-03-04 13:05:09 up\n".repeat(3), {}, "a.txt")).docs).toHaveLength(3);
});
