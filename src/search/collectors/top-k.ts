/** Keeps the first `limit` items of an order. `limit` is at least 1. */
export class TopK<T> {
  /** Once it is set, nothing that comes after it can be among the best. */
  threshold: T | undefined;
  private readonly items: T[] = [];

  constructor(
    private readonly limit: number,
    private readonly compare: (a: T, b: T) => number,
  ) {}

  offer(item: T): void {
    if (this.threshold !== undefined && this.compare(item, this.threshold) >= 0) return;
    if (this.items.push(item) >= 2 * this.limit) this.sorted();
  }

  sorted(): T[] {
    const { items, limit } = this;
    items.sort(this.compare).splice(limit);
    this.threshold = items[limit - 1];
    return items;
  }
}
