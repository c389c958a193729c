"""The Commission's orders: directives, the lifting of directives, and decisions on proceedings.

The Commission's staff issue an `Order` at any administrator, and it replicates to the peers. Each
administrator that it concerns publishes a `Receipt` that says what it did with the order.
"""
