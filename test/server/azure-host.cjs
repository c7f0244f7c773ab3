// Stands in for "@azure/functions-core", which only the Azure Functions worker has. It passes each request to the
// app's own programming model as the worker does: in the shape of the host's RPC messages.
let model;
let registered;
const disposable = { dispose() {} };

module.exports = {
  registerHook: () => disposable,
  log() {},
  setProgrammingModel(given) {
    model = given;
  },
  registerFunction(metadata, callback) {
    registered = { metadata, callback };
    return disposable;
  },
  async invoke(http) {
    const { metadata, callback } = registered;
    const [name, trigger] = Object.entries(metadata.bindings).find(
      ([, { type }]) => type === "httpTrigger",
    );
    if (!trigger.methods.includes(http.method))
      throw new Error(`the function does not take ${http.method}`);
    const request = { inputData: [{ name, data: { http } }], triggerMetadata: {} };
    const invocation = model.getInvocationModel({ invocationId: "1", metadata, request, log() {} });
    const { context, inputs } = await invocation.getArguments();
    const result = await invocation.invokeFunction(context, inputs, callback);
    const { statusCode, headers, body } = (await invocation.getResponse(context, result))
      .returnValue.http;
    return { statusCode: Number(statusCode), headers, body: Buffer.from(body.bytes).toString() };
  },
};
