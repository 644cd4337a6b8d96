/* The body of a hello: who sends it, how it routes, and whom it hears. */
#pragma once

#include "common/addr.h"
#include "controlplane/core/wire/frame.h"

#define MODE_NAME_SIZE 24
#define HELLO_HEARD_SIZE (TLV_HEADER_SIZE + 20)

enum hello_flag {
	HELLO_RESTARTING = 1, /* the sender's dataplane has kept its routes */
	HELLO_LEAVING = 2,    /* the sender is closing the interface */
	HELLO_DRAINED = 4,
	HELLO_FLEXIBLE = 8,   /* the sender can change its algorithm; see neighbor/modes.c */
	HELLO_UNCHECKED = 16, /* it is signed with a key that the sender has given up */
};

struct hello_sender {
	uint64_t instance; /* random, and new at each start */
	uint32_t hold_ms;
	uint32_t broadcast_cost;
	uint16_t interface;
	uint16_t mtu;
	uint8_t use;
	uint8_t flags;
	struct mac_addr mac;
};

/* How the sender routes. A parameter that the modes do not use is 0. */
struct mode {
	char algorithm[MODE_NAME_SIZE];
	char distribution[MODE_NAME_SIZE];
	uint32_t hop_limit;
	uint32_t probability_ppm;
	uint64_t batch_us;
};

struct hello_heard {
	uint32_t id;
	uint64_t token; /* the sender's half of the session with that router */
	uint64_t echo;  /* that router's half, as last heard */
};

struct hello {
	struct hello_sender sender;
	struct mode mode;
	struct hello_heard heard; /* the entry for the receiver; zero if there is none */
};

void hello_write(struct writer *out, const struct hello_sender *sender, const struct mode *mode);
void hello_write_heard(struct writer *out, const struct hello_heard *heard);
int hello_read(struct reader in, uint32_t receiver, struct hello *hello);

/* Returns -EPROTO and names the first difference. */
int mode_check(const struct mode *ours, const struct mode *theirs, struct error *err);
