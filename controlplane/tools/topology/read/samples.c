#include "controlplane/tools/topology/read/samples.h"

void samples_add(struct samples *samples, struct demand demand, const char *time)
{
	void *index = NULL;

	if (time && !samples->times) {
		samples->times = g_ptr_array_new_with_free_func(g_free);
		samples->time_by_name = g_hash_table_new(g_str_hash, g_str_equal);
	}
	if (time && !g_hash_table_lookup_extended(samples->time_by_name, time, NULL, &index)) {
		char *name = g_strdup(time);

		index = GUINT_TO_POINTER(samples->times->len);
		g_ptr_array_add(samples->times, name);
		g_hash_table_insert(samples->time_by_name, name, index);
	}
	vec_push(&samples->list, (struct sample){demand, GPOINTER_TO_UINT(index)});
}

void samples_free(struct samples *samples)
{
	vec_free(&samples->list);
	g_clear_pointer(&samples->time_by_name, g_hash_table_destroy);
	g_clear_pointer(&samples->times, g_ptr_array_unref);
}

static uint64_t pair_of(const struct sample *sample)
{
	return (uint64_t)sample->demand.from << 32 | sample->demand.to;
}

static int compare_samples(const void *first, const void *second)
{
	const struct sample *a = first, *b = second;

	if (pair_of(a) != pair_of(b))
		return pair_of(a) < pair_of(b) ? -1 : 1;
	return (a->time > b->time) - (a->time < b->time);
}

/* Sorts, and leaves one sample for each pair and time. Returns how many were added to another. */
static size_t add_up_repeats(struct samples *samples)
{
	struct sample *list = samples->list.items;
	size_t count = samples->list.count, kept = 0;

	vec_sort(&samples->list, compare_samples);
	for (size_t i = 0; i < count; i++) {
		if (kept > 0 && compare_samples(&list[kept - 1], &list[i]) == 0)
			list[kept - 1].demand.rate += list[i].demand.rate;
		else
			list[kept++] = list[i];
	}
	samples->list.count = kept;
	return count - kept;
}

static uint32_t busiest_time(const struct samples *samples)
{
	AUTO_FREE double *sums = xcalloc(samples->times->len, sizeof(*sums));
	uint32_t busiest = 0;

	vec_foreach(sample, &samples->list)
		sums[sample->time] += sample->demand.rate;
	for (uint32_t time = 0; time < samples->times->len; time++)
		busiest = sums[time] > sums[busiest] ? time : busiest;
	return busiest;
}

static void reduce(const struct samples *samples, enum read_samples how, uint32_t busiest,
                   struct demands *demands)
{
	const struct sample *list = samples->list.items;

	for (size_t first = 0, next = 0; first < samples->list.count; first = next) {
		struct demand demand = {list[first].demand.from, list[first].demand.to};

		for (; next < samples->list.count && pair_of(&list[next]) == pair_of(&list[first]);
		     next++) {
			if (how == SAMPLES_PEAK)
				demand.rate = MAX(demand.rate, list[next].demand.rate);
			else if (how == SAMPLES_MEAN || list[next].time == busiest)
				demand.rate += list[next].demand.rate;
		}
		if (how == SAMPLES_MEAN)
			demand.rate /= (double)(next - first);
		if (demand.rate > 0)
			vec_push(demands, demand);
	}
}

void samples_combine(struct samples *samples, enum read_samples how, struct demands *demands,
                     struct topology *topology, const char *path)
{
	unsigned times = samples->times ? samples->times->len : 0;
	uint32_t busiest;
	size_t repeats;

	vec_foreach(sample, &samples->list)
		if (times <= 1 && sample->demand.rate > 0)
			vec_push(demands, sample->demand);
	repeats = add_up_repeats(samples);
	if (repeats > 0)
		topology_warn(
			topology, "%s: repeated pairs are added up (%zu)%s", path, repeats,
			times ? ""
			      : "; if they are samples, name the time with --demand-columns time=TITLE");
	if (times <= 1)
		return;
	busiest = busiest_time(samples);
	reduce(samples, how, busiest, demands);
	if (how == SAMPLES_BUSIEST)
		topology_warn(topology,
		              "%s: of samples at %u times, those of the busiest are used: '%.48s'",
		              path, times, (char *)g_ptr_array_index(samples->times, busiest));
	else
		topology_warn(topology, "%s: of samples at %u times, each pair gets its %s", path,
		              times,
		              how == SAMPLES_MEAN
		                      ? "mean"
		                      : "peak; --samples mean or busiest combines them otherwise");
}
