/*
 * A lab: a topology run as real routers on one machine.
 *
 *	host namespace      router namespace      wire namespace      router namespace
 *	     eth0 ───────── eth0        eth1 ──── p0 ─ link0 ─ p1 ──── eth1
 *
 * Every link is a bridge in the wire namespace, where it is shaped and cut without touching either
 * router. All names and addresses follow from the lab's name and its topology, so the lab's folder
 * needs to hold little more than a copy of that.
 */
#pragma once

#include <sys/types.h>

#include "common/vec.h"
#include "controlplane/tools/topology/load.h"

#define LAB_ROOT "/run/braid-lab"
#define LAB_NAME_MAX 32
#define LAB_ROUTERS_MAX 250    /* each has 10.N.0.0/24 */
#define LAB_HOST_DEVICE "eth0" /* the router's end of the link to its host */

/* Ordered as lab_link_state_names. */
enum link_state {
	LINK_UP,
	LINK_DOWN,      /* no carrier */
	LINK_BLACKHOLE, /* carrier, but nothing arrives */
};

extern const char *const lab_link_state_names[];

/* One end of a link: a veth from a router to a bridge. */
struct lab_port {
	uint32_t index; /* the end in the wire namespace is pINDEX */
	uint32_t link;
	uint32_t router;
	uint32_t device; /* the router's end is ethDEVICE */
	char *interface; /* in the router's config */
	const struct topology_end *end;
	enum link_state state;
};

/* Ordered as daemon_names. */
enum daemon {
	DAEMON_DP,
	DAEMON_CP,
	DAEMON_COUNT,
};

struct lab {
	const char *name;
	char *folder;
	struct topology topology;
	VEC(struct lab_port) ports;                   /* those of one link are adjacent */
	pid_t started[LAB_ROUTERS_MAX][DAEMON_COUNT]; /* by this process; otherwise 0 */
};

/* A short generated name or address, returned by value for use within one expression. */
struct lab_text {
	char text[96];
};

/* The name is restricted, as it goes into paths and commands. Always follow with lab_free(). */
int lab_init(struct lab *lab, const char *name, struct error *err);
void lab_free(struct lab *lab);

/* Reads a topology file and lays out its ports; creates nothing. */
int lab_plan(struct lab *lab, const char *path, const struct read_options *read, struct error *err);
/* Creates the folder of a planned lab. -EEXIST if the lab is up. */
int lab_create(const struct lab *lab, struct error *err);
/* Loads a lab that is up. -ENOENT if it is not. */
int lab_open(struct lab *lab, struct error *err);
int lab_save_port_state(const struct lab *lab, const struct lab_port *port, struct error *err);
int lab_remove_folder(const struct lab *lab, struct error *err);

/* Finds a router by its name, or else by its number in file order, from 0. */
int lab_find_router(const struct lab *lab, const char *name, struct error *err);
/* The ports of one link are `lab_first_port(lab, link)[0 .. end_count)`. */
struct lab_port *lab_first_port(const struct lab *lab, uint32_t link);
uint32_t lab_link_mtu(const struct lab *lab, uint32_t link);
/* The largest of the router's links, so that its host can send jumbo frames over them. */
uint32_t lab_host_mtu(const struct lab *lab, uint32_t router);

struct lab_text lab_wire_namespace(const struct lab *lab);
struct lab_text lab_router_namespace(const struct lab *lab, uint32_t router);
struct lab_text lab_host_namespace(const struct lab *lab, uint32_t router);
/* A router's folder, which is also its run-dir, and a file in it. */
struct lab_text lab_router_folder(const struct lab *lab, uint32_t router);
struct lab_text lab_router_file(const struct lab *lab, uint32_t router, const char *file);
struct lab_text lab_socket(const struct lab *lab, uint32_t router);

/* The two addresses on the link between a router and its host. */
enum lan_member {
	LAN_ROUTER = 1,
	LAN_HOST = 2,
};

struct ip_prefix lab_address(uint32_t router, enum lan_member member, enum ip_family family);
