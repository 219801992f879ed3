import { setTimeout as sleep } from 'node:timers/promises';
import type { ItemProcessor } from 'batchwright';

interface Order {
  customer: string;
}

/** Stands for a service that takes 20 ms to answer, however many call it. */
export default class CallService implements ItemProcessor<Order, Order> {
  async processItem(order: Order): Promise<Order> {
    await sleep(20);
    return { ...order, customer: order.customer.toUpperCase() };
  }
}
