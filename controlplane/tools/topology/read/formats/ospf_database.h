/* The part of an OSPF database that describes the network (RFC 2328, 12.4), from FRR's JSON. */
#pragma once

#include "controlplane/tools/topology/read/import.h"

/* One router's claim to a link. Addresses and ids are in host order. */
struct ospf_end {
	uint32_t area; /* a hash of its name */
	uint32_t router;
	bool transit;
	uint32_t far; /* the neighbour's id, or on a transit network the designated router's address
	               */
	uint32_t address; /* the interface's index if it is unnumbered */
	uint32_t subnet;  /* 0 if the router announces none for it */
	uint32_t cost;
};

struct ospf_ends VEC_OF(struct ospf_end);

/*
 * Takes any number of dumps, one after another; of each LSA the newest counts. Gives the ends of
 * all links, and tallies what it leaves out.
 */
int ospf_database_read(struct import *import, const char *text, struct ospf_ends *ends,
                       struct error *err);
