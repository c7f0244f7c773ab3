import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** The name, version and licence text of every package of which a bundle holds code. */
export function licencesOf(root, { outputs }, bundle = "The varve command") {
  const folders = new Set();
  for (const { inputs } of Object.values(outputs)) {
    for (const [file, { bytesInOutput }] of Object.entries(inputs)) {
      const folder = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file)?.[0];
      if (folder && bytesInOutput > 0) folders.add(join(root, folder));
    }
  }
  const describe = (folder) => {
    const read = (file) => readFileSync(join(folder, file), "utf8");
    const { name, version, license } = JSON.parse(read("package.json"));
    const texts = readdirSync(folder).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [`==== ${name} ${version} (${license})`, ...texts.map((file) => read(file).trim())].join(
      "\n\n",
    );
  };
  return `${bundle} holds code of these packages.\n\n${[...folders].sort().map(describe).join("\n\n")}\n`;
}
