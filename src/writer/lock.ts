/** Runs tasks one after another, in the order in which they came. */
export class Lock {
  private tail: Promise<unknown> = Promise.resolve();
  private tasks = 0;

  get isFree(): boolean {
    return this.tasks === 0;
  }

  run<T>(task: () => Promise<T> | T): Promise<T> {
    this.tasks++;
    const result = this.tail.then(task).finally(() => this.tasks--);
    this.tail = result.catch(() => {});
    return result;
  }
}
