/*
 * IPv6 extension headers (RFC 8200). Only a packet's destination acts on them, so the walk notes
 * the first fault and goes on: a packet in transit needs just its upper-layer protocol.
 */
#pragma once

#include "dataplane/stack/packet.h"

/* Sets the fragment, protocol, payload and fault of a packet whose fixed header has been read. */
void extensions_walk(struct packet *packet);
