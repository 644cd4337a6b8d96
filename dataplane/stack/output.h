/* The ways out: a frame, a packet to a known MAC, and a packet by the routing table. */
#pragma once

#include "dataplane/fib/fib.h"
#include "dataplane/stack/link.h"

/* Sends `head` and then `body` as one frame's payload. */
void output_frame(struct stack *stack, const struct link *link, const struct mac_addr *to,
                  uint16_t ether_type, struct span head, struct span body);
void output_frame_from(struct stack *stack, const struct link *link, const struct mac_addr *from,
                       const struct mac_addr *to, uint16_t ether_type, struct span head,
                       struct span body);

/* Sends an IP packet, or if it exceeds the MTU its fragments, where IPv4 allows them. */
void output_packet(struct stack *stack, const struct link *link, const struct mac_addr *to,
                   struct span packet);

/* Sends a short ICMPv6 message to `to`, or to the header's multicast group if that is NULL. */
void output_on_link(struct stack *stack, const struct link *link, const struct mac_addr *to,
                    const struct packet_header *header, struct span message);

/* The path that a worker would choose for the packet. */
struct fib_result output_route(const struct stack *stack, const struct ip_addr *destination,
                               struct span packet);

/* Sends along a route that forwards or resolves. `origin` is the link that the packet came from. */
void output_via(struct stack *stack, const struct fib_result *route, struct span packet,
                uint16_t origin);

/* A header for answering `request`, from its destination if that is an address of our own. */
struct packet_header output_reply_header(struct stack *stack, const struct packet *request,
                                         uint8_t protocol);

/* Whether a route leads back to its source. */
bool output_can_answer(const struct stack *stack, const struct packet *request);

/* Answers `request`, with `head` and `body` as the payload. False if no route leads back. */
bool output_reply(struct stack *stack, const struct packet *request,
                  const struct packet_header *header, struct span head, struct span body);
