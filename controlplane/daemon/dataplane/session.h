/* The session with braid-dp: whether there is one, and the questions that await its answers. */
#pragma once

#include "controlplane/daemon/dataplane/query.h"
#include "controlplane/daemon/interface.h"
#include "controlplane/daemon/loop.h"

struct session {
	struct channel_client *channel;
	struct queries queries;
	bool connected;
	struct error problem; /* why it is not connected */
	uint64_t instance;    /* of the braid-dp last seen */
	uint32_t pid;
	uint64_t give_up_at_us; /* when a lost braid-dp is taken to have stopped forwarding */
	uint64_t count;

	const struct interface_list *proposal; /* that is partly sent, */
	size_t proposed;                       /* and how much of it */

	bool capturing;
	uint16_t captured_interface; /* or CHANNEL_NO_INTERFACE, for all */
	uint32_t capture_missed;     /* packets that the client was too slow for */
};

int session_open(struct session *session, const char *run_dir,
                 const struct channel_handlers *handlers, void *context, struct loop *loop,
                 struct error *err);
void session_close(struct session *session);

/* Fails, with the cause in `problem`, for a braid-dp that this braid-cp cannot drive. */
int session_check_welcome(struct session *session, uint32_t router_id,
                          const struct interfaces *interfaces, const struct channel_hello *welcome,
                          struct channel_reader links);
/* Whether a welcome's links have this interface, under its number. */
bool session_lists(struct channel_reader links, const struct interface *interface);

void session_begin(struct session *session, const struct channel_hello *welcome);
void session_end(struct session *session, const char *reason);

/* Why it is not connected. */
struct error session_problem(const struct session *session);

/* Whether braid-dp is connected, and of a release that lacks what version1.h lists. */
bool session_is_limited(const struct session *session);

/* Sends a layout (layout.h), going on from the last call. Returns true once it is all sent. */
bool session_propose(struct session *session, const struct interface_list *layout);

void session_stop_capture(struct session *session);
uint64_t session_deadline(const struct session *session);
