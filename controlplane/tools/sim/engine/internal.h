/* What the parts of the engine call in each other. */
#pragma once

#include "controlplane/tools/sim/engine/sim.h"

struct sim_frame {
	uint32_t from; /* port */
	unsigned kinds;
	size_t length;
	uint8_t data[];
};

struct sim_job {
	struct route_job *job;
	uint32_t start; /* which run of the router asked for it */
};

/* sim.c: starts a line of the trace, which must be on, with the time and the router's name. */
FILE *sim_trace(const struct sim *sim, uint32_t node);
FILE *sim_trace_as(const struct sim *sim, const char *name);

/* node.c */
int sim_node_start(struct sim_node *node, struct error *err);
void sim_node_reconfigure(struct sim_node *node);
/* Stops the control plane; the FIB stays. */
void sim_node_stop(struct sim_node *node);
void sim_node_power_off(struct sim_node *node);
/* Has the router run at the end of this instant. */
void sim_node_wake(struct sim_node *node);
void sim_node_run(struct sim_node *node);
void sim_node_finish_job(struct sim_node *node, struct sim_job *pending);
void sim_node_announce(struct sim_node *node);

/* link.c */
uint32_t sim_port_of_mac(const struct mac_addr *mac);
void sim_link_add(struct sim *sim, uint32_t index);
/* Passes a change of a port, or of a router on the link, on to carriers and probes. */
void sim_link_refresh(struct sim *sim, uint32_t index);
void sim_link_send(struct sim *sim, uint32_t port, const struct router_frame *frame);
void sim_link_deliver(struct sim *sim, uint32_t port, struct sim_frame *frame);
void sim_probe_start(struct sim *sim, uint32_t number, uint32_t peer);
void sim_probe_stop(struct sim *sim, uint32_t number, uint32_t peer);
void sim_probe_judge(struct sim *sim, uint32_t number);
/* Whether the dataplane believes that the hop works. */
bool sim_hop_is_alive(const struct sim *sim, const struct sim_hop *hop);

/* fib.c */
void sim_fib_set_route(struct sim_node *node, const struct router_route *route);
void sim_fib_set_prefix(struct sim_node *node, const struct ip_prefix *prefix,
                        const struct router_lead *lead);
/* Brings the prefixes in common up to date, unless the FIB keeps them. */
void sim_fib_choose_shared(struct sim_node *node);
void sim_fib_mark_stale(struct sim_node *node);
void sim_fib_sweep(struct sim_node *node);

/* loops.c */
struct sim_loops *sim_loops_new(uint32_t node_count);
void sim_loops_free(struct sim_loops *loops);
void sim_loops_note_route(struct sim *sim, uint32_t from, uint32_t to);
void sim_loops_note_link(struct sim *sim);
void sim_loops_note_timeout(struct sim *sim);
/* At the end of each instant. */
void sim_loops_check(struct sim *sim);
void sim_loops_count(const struct sim *sim, struct sim_counts *counts);

/* traffic.c */
void sim_traffic_tick(struct sim *sim);
void sim_traffic_free(struct sim_traffic *traffic);
void sim_traffic_note_change(struct sim *sim);
/* Before the route is replaced. */
void sim_traffic_note_route(struct sim *sim, uint32_t from, uint32_t to,
                            const struct sim_route *route);

/* counts.c */
void sim_counts_add_router(struct sim_counts *counts, const struct router *router);
