/*
 * Copies the frames that match a libpcap filter to braid-cp.
 *
 * It hangs on ethdev's burst callbacks, so while it is off no code of ours runs for it. Workers
 * copy into a fixed set of slots; when those run out they count what they miss and never wait.
 */
#pragma once

#include "common/channel/server.h"
#include "dataplane/dataplane.h"

struct capture;

/* Replaces `*running`, unless it fails. `interface` may be CHANNEL_NO_INTERFACE, for all. */
int capture_start(struct capture **running, struct dataplane *dataplane, uint16_t interface,
                  uint32_t snap_length, const char *filter, struct error *err);
void capture_stop(struct capture **running);

/* Fills a message with captured frames. Returns false if there are none. */
bool capture_collect(struct capture *capture, struct channel_buffer *message);
