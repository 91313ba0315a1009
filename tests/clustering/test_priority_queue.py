import heapq

from hypothesis import given
from hypothesis import strategies as st

from weaklb_cli.clustering.priority_queue import new_queue, pop, push


@given(st.lists(st.none() | st.tuples(st.integers(0, 4), st.integers(0, 4)), max_size=80))
def test_pops_in_the_order_of_heapq(steps):
    queue, reference = new_queue(len(steps)), []
    for item, entry in enumerate(steps):
        if entry:
            push(queue, *entry, item)
            heapq.heappush(reference, entry)
        elif reference:
            key, tie, popped = pop(queue)
            assert (key, tie) == heapq.heappop(reference) == steps[popped]
    assert queue.size[0] == len(reference)
