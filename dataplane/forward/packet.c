#include "dataplane/forward/packet.h"

#include "dataplane/forward/headers.h"

void packet_pull_up(struct rte_mbuf *packet, unsigned length)
{
	length = RTE_MIN(length, (unsigned)(packet->data_len + rte_pktmbuf_tailroom(packet)));
	while (packet->next && packet->data_len < length) {
		struct rte_mbuf *second = packet->next;
		uint16_t moved = RTE_MIN(length - packet->data_len, second->data_len);

		memcpy(rte_pktmbuf_mtod_offset(packet, void *, packet->data_len),
		       rte_pktmbuf_mtod(second, void *), moved);
		packet->data_len += moved;
		second->data_off += moved;
		second->data_len -= moved;
		if (!second->data_len) {
			packet->next = second->next;
			packet->nb_segs--;
			rte_pktmbuf_free_seg(second);
		}
	}
}

void packet_truncate(struct rte_mbuf *packet, uint32_t length)
{
	struct rte_mbuf *last = packet;

	packet->pkt_len = length;
	packet->nb_segs = 1;
	for (; length > last->data_len; last = last->next) {
		length -= last->data_len;
		packet->nb_segs++;
	}
	last->data_len = length;
	if (last->next) {
		rte_pktmbuf_free(last->next);
		last->next = NULL;
	}
}

/* Unlike memmove(), this compiles to two loads and two stores. */
static void move_macs(uint8_t *to, const uint8_t *from)
{
	uint8_t macs[ETH_TYPE];

	memcpy(macs, from, sizeof(macs));
	memcpy(to, macs, sizeof(macs));
}

void packet_pop_vlan(struct rte_mbuf *packet)
{
	uint8_t *frame = rte_pktmbuf_mtod(packet, uint8_t *);

	move_macs(frame + VLAN_TAG, frame);
	rte_pktmbuf_adj(packet, VLAN_TAG);
}
