// Lists what an entry point exports, from the declaration files that the build wrote. The compiler
// puts every top-level statement at the start of a line, which is all the parsing that this needs.
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";

const modules = new Map();

const declarationOf = (file, specifier) => join(dirname(file), specifier).replace(/\.js$/, ".d.ts");

/** `{ a, type b as c }` as pairs of the name there and the name here. */
const bindingsIn = (list) =>
  list
    .split(",")
    .map((binding) => binding.trim().replace(/^type /, ""))
    .filter(Boolean)
    .map((binding) => [binding.split(" as ")[0], binding.split(" as ").at(-1)]);

function moduleAt(file) {
  if (modules.has(file)) return modules.get(file);
  const module = { declared: new Map(), linked: new Map(), exported: [] };
  modules.set(file, module);
  const statements = readFileSync(file, "utf8").split(
    /^(?=(?:import|export|declare|interface|type) )/m,
  );
  for (const [i, statement] of statements.entries()) {
    const documented = i > 0 && statements[i - 1].endsWith("*/\n");
    const code = statement.replace(/^ *\/\*\*.*?\*\/\n?|\/\*\*.*?\*\/ ?/gms, "");
    const link = /^(import|export)(?: type)? \{(.*?)\}(?: from "(.+)")?;/s.exec(code);
    const name =
      /^(?:export )?(?:declare )?(?:abstract )?(?:class|interface|type|function|const|enum) (\w+)/.exec(
        code,
      );
    if (link) {
      for (const [there, here] of bindingsIn(link[2])) {
        if (link[3]?.startsWith("."))
          module.linked.set(here, [declarationOf(file, link[3]), there]);
        if (link[1] === "export") module.exported.push(here);
      }
    } else if (name) {
      const earlier = module.declared.get(name[1]);
      const text = code
        .replace(/^(export )?(declare )?/, "")
        .replace(/^ +(#private|private .*);\n/gm, "");
      module.declared.set(name[1], {
        name: name[1],
        file,
        text: (earlier?.text ?? "") + text,
        documentedText: (earlier?.documentedText ?? "") + statement.replace(/^\/\*\*.*/ms, ""),
        documented: documented || earlier?.documented,
      });
      if (code.startsWith("export") && !earlier) module.exported.push(name[1]);
    } else if (/^export /.test(code)) {
      throw new Error(`${file}: cannot list ${code}`);
    }
  }
  return module;
}

function resolve(file, name) {
  const { declared, linked } = moduleAt(file);
  return declared.get(name) ?? (linked.has(name) ? resolve(...linked.get(name)) : undefined);
}

export const byName = (a, b) => (a.name < b.name ? -1 : a.name > b.name ? 1 : 0);

/** The declarations that a file exports. */
export const exportsOf = (file) =>
  moduleAt(file)
    .exported.map((name) => resolve(file, name))
    .sort(byName);

/**
 * The declarations that these lead to. They cannot be imported, but their shape is part of the API.
 */
export function reachedFrom(declarations) {
  const reached = new Set(declarations);
  for (const { file, text } of reached) {
    for (const [word] of text.replace(/"[^"]*"/g, "").matchAll(/\b[A-Z]\w*/g)) {
      const found = resolve(file, word);
      if (found) reached.add(found);
    }
  }
  return [...reached].slice(declarations.length).sort(byName);
}
