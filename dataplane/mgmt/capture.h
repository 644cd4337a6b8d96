/*
 * Copies the frames that match a libpcap filter to braid-cp.
 *
 * It hangs on ethdev's burst callbacks, so while it is off no code of ours runs for it. Workers
 * copy into a fixed set of slots; when those run out they count what they miss and never wait.
 */
#pragma once

#include "dataplane/mgmt/state.h"

struct capture;

/* Begins to compile the filter. `interface` may be CHANNEL_NO_INTERFACE, for all. */
int capture_prepare(struct capture **result, struct mgmt *mgmt, uint16_t interface,
                    uint32_t snap_length, const char *filter_text, struct error *err);

/* Whether it is prepared, but has not started. Takes NULL. */
bool capture_is_waiting(const struct capture *capture);

/* Returns -EINPROGRESS until the filter is compiled. Stop the capture after any other failure. */
int capture_start(struct capture *capture, struct error *err);

/* Frees the capture, if there is one, and clears the pointer. */
void capture_stop(struct capture **running);

/* A port has callbacks only while it runs. No worker may be using it. Both take NULL. */
void capture_cover_port(struct capture *capture, struct port *port);
void capture_release_port(struct capture *capture, struct port *port);

/* Call after the interfaces have changed. Takes NULL. */
void capture_follow_layout(struct capture *capture);

/* Fills a message with captured frames. Returns false if there are none. */
bool capture_collect(struct capture *capture, struct channel_buffer *message);
