import * as z from "zod";
import manifest from "../../package.json" with { type: "json" };
import { errorAnswer } from "./answers.js";
import type { Route } from "./call.js";
import { GENERATION_HEADER } from "./responses.js";

const JSON_TYPE = "application/json";
const TEXT = { type: "string" };

function describe(schema: z.ZodType): z.core.JSONSchema.JSONSchema {
  const { $schema: _dialect, ...described } = z.toJSONSchema(schema, { io: "input" });
  return described;
}

function parametersOf({ path, access, parameters }: Route): object[] {
  const { properties = {}, required = [] } = describe(parameters);
  const inQuery = Object.entries(properties as Record<string, z.core.JSONSchema.JSONSchema>).map(
    ([name, { description, ...schema }]) => {
      // OpenAPI's own styles would spread an object's members over the query string.
      const isJson =
        JSON.stringify(schema).includes('"type":"object"') && !schema.anyOf?.some(isText);
      const form = isJson
        ? { content: { [JSON_TYPE]: { schema } } }
        : { schema: schema.anyOf?.find(isText) ?? schema };
      return { name, in: "query", description, required: required.includes(name), ...form };
    },
  );
  const key = {
    name: "Idempotency-Key",
    in: "header",
    description: "A write with a used key is not applied again.",
  };
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => name);
  return [
    ...inPath.map((name) => ({ name, in: "path", required: true, schema: TEXT })),
    ...inQuery,
    ...(access === "write" && "ifGeneration" in properties ? [{ ...key, schema: TEXT }] : []),
  ];
}

const isText = (schema: z.core.JSONSchema.JSONSchema) => schema.type === "string" && !schema.enum;

function operationOf(route: Route): object {
  const { name, summary, access, cost, body, answer } = route;
  const schema = body && describe(body);
  const content =
    cost === "bulk"
      ? {
          "application/x-ndjson": { schema },
          [JSON_TYPE]: { schema: { type: "array", items: schema } },
        }
      : { [JSON_TYPE]: { schema } };
  const generation = {
    description: "The generation that was read or written.",
    schema: { type: "integer" },
  };
  return {
    operationId: name,
    summary,
    security: { public: [], read: [{}, { bearer: [] }], write: [{ bearer: [] }] }[access],
    parameters: parametersOf(route),
    requestBody: body && { required: true, content },
    responses: {
      200: {
        description: "Success.",
        headers: cost === "free" ? undefined : { [GENERATION_HEADER]: generation },
        content:
          typeof answer === "string"
            ? { [answer]: { schema: TEXT } }
            : { [JSON_TYPE]: { schema: describe(answer) } },
      },
      default: { $ref: "#/components/responses/Error" },
    },
  };
}

/** An OpenAPI 3.1 description of the routes. */
export function openApiOf(routes: readonly Route[]): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    const path = route.path.replace(/:(\w+)/g, "{$1}");
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route) };
  }
  const description = "A failure. With 429 and 503 comes Retry-After.";
  return {
    openapi: "3.1.0",
    info: { title: "Varve", version: manifest.version },
    servers: [{ url: "." }],
    paths,
    components: {
      securitySchemes: { bearer: { type: "http", scheme: "bearer" } },
      responses: {
        Error: { description, content: { [JSON_TYPE]: { schema: describe(errorAnswer) } } },
      },
    },
  };
}
