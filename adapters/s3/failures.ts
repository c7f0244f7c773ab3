import { classify, Failure, type KnownCodes } from "../../src/store/remote/failure.js";
import { messageOf } from "../../src/util/errors.js";

const CHECK_REGION = "Give the bucket's region, as in ?region=eu-west-1";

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
    "Check the permissions: without s3:ListBucket, even a missing object is refused",
  ],
  InvalidObjectState: [
    "denied",
    "The object is in a cold storage class. Restore it (RestoreObject), and the other files under data/, then try again",
  ],
  ExpiredToken: "denied",
  InvalidToken: "denied",
  TokenRefreshRequired: "denied",
  CredentialsProviderError: [
    "denied",
    "Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or name a profile",
  ],
  TokenProviderError: "denied",
  PermanentRedirect: ["invalid", CHECK_REGION],
  AuthorizationHeaderMalformed: ["invalid", CHECK_REGION],
};

interface SdkError {
  name?: string;
  code?: string;
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
}

export function explain(error: unknown): Failure {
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
