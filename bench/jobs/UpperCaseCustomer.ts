import type { ItemProcessor } from 'batchwright';

interface Order {
  customer: string;
}

export default class UpperCaseCustomer implements ItemProcessor<Order, Order> {
  processItem(order: Order): Order {
    order.customer = order.customer.toUpperCase();
    return order;
  }
}
