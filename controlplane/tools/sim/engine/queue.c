#include "controlplane/tools/sim/engine/queue.h"

#include "common/clock.h"

static bool precedes(const struct sim_event *a, const struct sim_event *b)
{
	return a->time_us != b->time_us ? a->time_us < b->time_us : a->order < b->order;
}

void sim_queue_push(struct sim_queue *queue, struct sim_event event)
{
	size_t hole = queue->heap.count;

	event.order = queue->pushed++;
	vec_push(&queue->heap, event);
	for (; hole && precedes(&event, &queue->heap.items[(hole - 1) / 2]); hole = (hole - 1) / 2)
		queue->heap.items[hole] = queue->heap.items[(hole - 1) / 2];
	queue->heap.items[hole] = event;
}

uint64_t sim_queue_next_us(const struct sim_queue *queue)
{
	return queue->heap.count ? queue->heap.items[0].time_us : TIME_NEVER;
}

struct sim_event sim_queue_pop(struct sim_queue *queue)
{
	struct sim_event *heap = queue->heap.items;
	size_t count = --queue->heap.count, hole = 0;
	struct sim_event first = heap[0], last = heap[count];

	for (size_t child = 1; child < count; child = 2 * hole + 1) {
		child += child + 1 < count && precedes(&heap[child + 1], &heap[child]);
		if (!precedes(&heap[child], &last))
			break;
		heap[hole] = heap[child];
		hole = child;
	}
	heap[hole] = last;
	return first;
}
