import type { CommitInfo } from "../src/api/info.js";

const TOKEN_KEY = "varve-token";

export interface Commits {
  commits: CommitInfo[];
  tags: Record<string, number>;
  next?: number;
}

export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** The token lasts as long as the tab, and is in no URL. */
export function useToken(token: string): void {
  sessionStorage.setItem(TOKEN_KEY, token.replace(/[^!-~]/g, ""));
}

export const hasToken = () => sessionStorage.getItem(TOKEN_KEY) !== null;

async function send<T>(path: string, init: RequestInit): Promise<T & { generation: number }> {
  // The page may lie under a prefix, such as a gateway's stage, with or without a last slash.
  const url = `${location.origin}${location.pathname.replace(/\/$/, "")}/${path}`;
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = {
    "content-type": "application/json",
    ...(token && { authorization: `Bearer ${token}` }),
  };
  const response = await fetch(url, { ...init, headers }).catch(() => {
    throw new Refusal(0, "The server does not answer.");
  });
  const answer = await response.json().catch(() => undefined);
  if (response.ok && answer)
    return { ...answer, generation: Number(response.headers.get("varve-generation")) };
  throw new Refusal(
    response.status,
    answer?.error?.message ?? `The server answered with ${response.status}.`,
  );
}

export function get<T>(
  path: string,
  parameters: Record<string, string | number | undefined>,
  signal?: AbortSignal,
) {
  const given = Object.entries(parameters).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, `${value}`]],
  );
  return send<T>(`${path}?${new URLSearchParams(given)}`, { signal });
}

export function post<T>(path: string, body: object, signal: AbortSignal) {
  return send<T>(path, { method: "POST", body: JSON.stringify(body), signal });
}
