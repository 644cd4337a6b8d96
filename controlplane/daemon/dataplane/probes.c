#include "controlplane/daemon/dataplane/probes.h"

#define LINGER_US (10 * SECOND_US)

struct probe *probes_find(const struct probes *probes, uint16_t interface,
                          const struct mac_addr *peer)
{
	vec_foreach(probe, &probes->sessions)
		if (probe->interface == interface && mac_equal(&probe->peer, peer))
			return probe;
	return NULL;
}

static bool is_wanted(const struct probes *probes, const struct probe *probe)
{
	return probes->interfaces->items[probe->interface].config->liveness.interval_us > 0;
}

size_t probes_count_unanswered(const struct probes *probes)
{
	size_t count = 0;

	vec_foreach(probe, &probes->sessions)
		count += probe->end_at_us == TIME_NEVER && probe->verdict != PROBE_ALIVE &&
		         is_wanted(probes, probe);
	return count;
}

void probes_start(struct probes *probes, const struct router_event *neighbor_up)
{
	struct probe *probe = probes_find(probes, neighbor_up->interface, &neighbor_up->mac);

	/* A session with its old address would still reach it, and confuse the new one. */
	vec_foreach(old, &probes->sessions)
		if (old->interface == neighbor_up->interface &&
		    old->neighbor == neighbor_up->neighbor)
			old->end_at_us = 0;
	if (!probe) {
		probe = vec_add(&probes->sessions);
		probe->interface = neighbor_up->interface;
		probe->peer = neighbor_up->mac;
	}
	/* It may have come back without probes, and would then stay dead for ever. */
	probe->reset |= probe->verdict == PROBE_DEAD;
	probe->verdict = PROBE_UNKNOWN;
	probe->neighbor = neighbor_up->neighbor;
	probe->end_at_us = TIME_NEVER;
	probe->sent = false;
}

void probes_stop(struct probes *probes, const struct router_event *neighbor_down)
{
	vec_foreach(probe, &probes->sessions)
		if (probe->interface == neighbor_down->interface &&
		    probe->neighbor == neighbor_down->neighbor && probe->end_at_us == TIME_NEVER)
			probe->end_at_us = clock_now_us() + LINGER_US;
}

static void set_verdict(struct probes *probes, struct probe *probe, bool alive)
{
	probe->verdict = alive ? PROBE_ALIVE : PROBE_DEAD;
	if (probe->end_at_us == TIME_NEVER)
		router_set_liveness(probes->protocol->router, probe->interface, probe->neighbor,
		                    alive, clock_now_us());
}

void probes_report(struct probes *probes, const struct channel_liveness *liveness)
{
	struct probe *probe = probes_find(probes, liveness->interface, &liveness->peer);

	if (probe && !probe->reset) {
		probe->heard = true;
		set_verdict(probes, probe, liveness->alive);
	}
}

/* A reply can be overtaken by a later event, so it only fills in what no event has said. */
static void on_answer(void *context, const struct channel_record *item)
{
	const struct channel_liveness *liveness = item->body;
	struct probes *probes = context;
	struct probe *probe;

	if (item->type != CHANNEL_LIVENESS)
		return;
	probe = probes_find(probes, liveness->interface, &liveness->peer);
	if (probe && !probe->reset && !probe->heard &&
	    (liveness->alive || probe->verdict == PROBE_ALIVE))
		set_verdict(probes, probe, liveness->alive);
}

void probes_drop_absent(struct probes *probes)
{
	for (size_t i = probes->sessions.count; i-- > 0;)
		if (!interfaces_have(probes->interfaces, probes->sessions.items[i].interface))
			vec_remove(&probes->sessions, i);
}

void probes_resend(struct probes *probes, bool forgotten)
{
	vec_foreach(probe, &probes->sessions) {
		probe->sent = false;
		if (forgotten)
			probe->verdict = PROBE_UNKNOWN;
	}
}

static bool put(struct probes *probes, enum channel_type type, const struct probe *probe)
{
	const struct interface_config *config = probes->interfaces->items[probe->interface].config;
	struct channel_probe *session = channel_client_put(probes->queries->channel, type, 0);

	if (!session)
		return false;
	session->interface = probe->interface;
	session->peer = probe->peer;
	session->interval_us = config->liveness.interval_us;
	session->multiplier = config->liveness.multiplier;
	session->pardon = probe->reset;
	return true;
}

static bool send_session(struct probes *probes, struct probe *probe)
{
	if (!put(probes, is_wanted(probes, probe) ? CHANNEL_PROBE_SET : CHANNEL_PROBE_DEL, probe))
		return false;
	probe->reset = false;
	probe->sent = true;
	probes->ask = true;
	return true;
}

static void ask_for_verdicts(struct probes *probes)
{
	static const struct channel_request request = {.query = CHANNEL_GET_PROBES};

	if (!probes->ask)
		return;
	probes->ask = false;
	vec_foreach(probe, &probes->sessions)
		probe->heard = false;
	query_end(&probes->verdicts);
	probes->verdicts.visit = on_answer;
	probes->verdicts.context = probes;
	query_start(&probes->verdicts, probes->queries, &request, NULL);
}

bool probes_send(struct probes *probes, uint64_t now_us)
{
	for (size_t i = probes->sessions.count; i-- > 0;) {
		struct probe *probe = &probes->sessions.items[i];

		if (probe->end_at_us > now_us || task_is_busy(&probes->protocol->computation)) {
			if (!probe->sent && !send_session(probes, probe))
				return false;
		} else if (put(probes, CHANNEL_PROBE_DEL, probe)) {
			vec_remove(&probes->sessions, i);
		} else {
			return false;
		}
	}
	ask_for_verdicts(probes);
	return true;
}

/* One that is overdue waits for the channel or a computation, and both wake the loop. */
uint64_t probes_deadline(const struct probes *probes, uint64_t now_us)
{
	uint64_t deadline_us = TIME_NEVER;

	vec_foreach(probe, &probes->sessions)
		if (probe->end_at_us > now_us)
			deadline_us = MIN(deadline_us, probe->end_at_us);
	return deadline_us;
}
