/* Has a started NIC put protocol frames, and nothing else, in the queue after its data queues. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Returns false if the NIC cannot. */
bool steer_protocol_frames(uint16_t port, uint16_t n_data_queues, uint16_t table_size);

/* Sends LACP there as well, if the NIC takes a second rule. */
void steer_lacp_frames(uint16_t port, uint16_t n_data_queues);
