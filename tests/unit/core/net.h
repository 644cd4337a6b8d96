/*
 * A few routers on wires, in virtual time. Each has a model of a dataplane, which outlives its
 * control plane. Router i has id i + 1, and announces 10.0.i.0/24 and 2001:db8:i::/48.
 */
#pragma once

#include <criterion/criterion.h>
#include <glib.h>

#include "common/rng.h"
#include "common/vec.h"
#include "controlplane/core/view.h"

#define NET_NODES_MAX 40
#define NET_PORTS_MAX 40
#define GIGABIT UINT64_C(1000000000)

struct port {
	struct router_interface config;
	int wire;
	uint64_t updates; /* frames sent that carry any */
};

struct node {
	struct net *net;
	struct router *router; /* NULL while its control plane is dead */
	uint32_t id;
	struct router_settings settings;
	struct keyring keys;
	struct port ports[NET_PORTS_MAX];
	uint16_t port_count;
	GHashTable *routes;   /* destination -> struct model_route */
	GHashTable *prefixes; /* text -> destination */
	GString *log;
	unsigned route_changes;
	bool mute; /* what it sends is lost */
};

struct model_route {
	uint32_t count;
	struct router_hop hops[64];
};

struct packet {
	uint64_t due_us;
	int node; /* the receiver */
	uint16_t port;
	size_t length;
	uint8_t data[ROUTER_FRAME_MAX];
};

struct packets VEC_OF(struct packet);

struct net {
	struct node nodes[NET_NODES_MAX];
	int node_count;
	int wire_count;
	uint64_t now_us;
	struct rng rng;
	GQueue in_flight;

	double loss;
	uint64_t jitter_us;   /* beyond the 1 ms of every wire; reorders frames */
	size_t longest_frame; /* that gets through, or 0 */
	bool probing;         /* the dataplanes vouch for every neighbour that comes up */
	bool recording;
	struct packets recorded;

	/* Counted after each run of a router that changed its routes. */
	bool watching;
	const char *watched_prefix; /* its loops count too */
	unsigned loops;
	unsigned holes; /* a router lacks a route to another */
};

/* The routers are not started, so their settings and ports can still be changed. */
struct net *net_new(int node_count, const char *algorithm, const char *distribution);
void net_free(struct net *net);

/* Each returns the number of the new wire. */
int net_link(struct net *net, int a, int b);
int net_segment(struct net *net, int first, int count);
void net_ring(struct net *net);
/* A ring, and `chords` more links, all with random bandwidths and broadcast costs. */
void net_mesh(struct net *net, int chords);

struct port *net_port(struct net *net, int node, int wire);
/* Tells the router of a change to a port's config. */
void net_apply(struct net *net, int node, int wire);
void net_set_carrier(struct net *net, int wire, bool carrier);

void net_boot(struct net *net, int index, bool restarting);
/* Tells the router of a change to its settings. */
void net_reconfigure(struct net *net, int node);
void net_kill(struct net *net, int node);
/* Boots all routers, and runs until they have settled. */
void net_start(struct net *net);
void net_announce(struct net *net, int node, const char *const *texts);

void net_run(struct net *net, uint64_t duration_us);
/* Runs until every router has been idle for longer than a hold time. */
void net_settle(struct net *net);

struct neighbor_view net_neighbor(const struct net *net, int node, int other);
const struct model_route *net_route(const struct net *net, int node, uint64_t destination);
uint64_t net_prefix(const struct net *net, int node, const char *prefix);
bool net_logged(const struct net *net, int node, const char *text);
bool net_has_loop(const struct net *net, uint64_t destination);
uint64_t net_messages(const struct net *net, enum traffic_kind kind);
const struct router_counters *net_counters(const struct net *net, int node);

/* All living routers hold the same records, and have loop-free routes to each other's prefixes. */
void net_assert_converged(struct net *net);
