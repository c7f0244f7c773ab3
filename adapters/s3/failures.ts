import { classify, Failure, type KnownCodes } from "../../src/store/remote/failure.js";
import { messageOf } from "../../src/util/errors.js";

const CHECK_REGION = "Give the bucket's region, as in the parameter region=eu-west-1";

const KNOWN: KnownCodes = {
  NoSuchBucket: ["noBucket", "Create the bucket first"],
  NoSuchUpload: "partsGone",
  InvalidPart: "partsGone",
  // Another write to the key was under way. Nobody need have won.
  ConditionalRequestConflict: "turnedAway",
  ConcurrentModification: "turnedAway",
  OperationAborted: "turnedAway",
  SlowDown: "throttled",
  RequestTimeout: "uncertain",
  IncompleteBody: "uncertain",
  BadDigest: "turnedAway",
  XAmzContentSHA256Mismatch: "turnedAway",
  InternalError: "uncertain",
  QuotaExceeded: ["turnedAway", "The store is full"],
  NotImplemented: "unsupported",
  AccessDenied: [
    "denied",
    "Check the permissions: without s3:ListBucket, even a missing object is refused. " +
      "A requester-pays bucket needs the parameter requesterPays=true",
  ],
  InvalidObjectState: [
    "denied",
    "The object is in a cold storage class. Restore it (RestoreObject), and the other files under data/, then try again",
  ],
  ExpiredToken: ["denied", "Renew the credentials, for example with aws sso login"],
  InvalidToken: "denied",
  TokenRefreshRequired: "denied",
  CredentialsProviderError: [
    "denied",
    "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or name a profile. For a public bucket, add the parameter anonymous=true",
  ],
  TokenProviderError: "denied",
  PermanentRedirect: ["invalid", CHECK_REGION],
  AuthorizationHeaderMalformed: ["invalid", CHECK_REGION],
};

interface SdkError {
  name?: string;
  code?: string;
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
  $response?: { headers?: Record<string, string | undefined> };
}

/** The region that a refusal says the bucket is in, if it is a refusal of the wrong region. */
export function redirectedRegion(error: unknown): string | undefined {
  const { $metadata, $response } = (error ?? {}) as SdkError;
  const region = $response?.headers?.["x-amz-bucket-region"];
  const isRedirect = [301, 307, 400].includes($metadata?.httpStatusCode ?? 0);
  return isRedirect && region && /^[a-z0-9-]+$/.test(region) ? region : undefined;
}

export function isExpiredToken(error: unknown): boolean {
  const { name = "" } = (error ?? {}) as SdkError;
  return ["ExpiredToken", "ExpiredTokenException", "TokenRefreshRequired"].includes(name);
}

export function explain(error: unknown): Failure {
  if (error instanceof Failure) return error;
  const { name, code = name, $metadata } = (error ?? {}) as SdkError;
  const status = $metadata?.httpStatusCode;
  const failure = classify(
    { status, code: code === "Error" ? undefined : code, message: messageOf(error) },
    KNOWN,
  );
  // The SDK has now learned the store's time, and signs the next attempt with it.
  return $metadata?.clockSkewCorrected && failure.kind === "denied"
    ? new Failure("turnedAway", failure.message)
    : failure;
}

/** A batch of deletes succeeds as a request, and reports its failures key by key. */
export function explainKey({
  Key,
  Code,
  Message,
}: {
  Key?: string;
  Code?: string;
  Message?: string;
}): Failure {
  return classify({ code: Code, message: `${Message ?? "refused"} (${Key})` }, KNOWN);
}
