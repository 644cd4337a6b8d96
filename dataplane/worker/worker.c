/* Creating workers, giving them queues, and stopping them. The loop itself is in loop.c. */
#include "dataplane/worker/worker.h"

#include "dataplane/port/pool.h"

#include <numa.h>
#include <rte_launch.h>
#include <unistd.h>

#define SYNCHRONIZE_NAP_US 50

int node_of_cpu(unsigned cpu)
{
	return numa_available() < 0 ? 0 : MAX(numa_node_of_cpu((int)cpu), 0);
}

static int create_ring(struct rte_ring **ring, const char *role, unsigned lcore, unsigned size,
                       struct error *err)
{
	AUTO_FREE char *name = xasprintf("%s-%u", role, lcore);

	*ring = rte_ring_create(name, size, (int)rte_lcore_to_socket_id(lcore), RING_F_SC_DEQ);
	if (!*ring)
		*ring = rte_ring_create(name, size, SOCKET_ID_ANY, RING_F_SC_DEQ);
	return *ring ? 0 : error_set(err, ENOMEM, "no EAL memory is left for ring %s", name);
}

static int create_worker(struct workers *workers, unsigned cpu, struct fib *fib, struct error *err)
{
	int node = node_of_cpu(cpu);
	struct worker *worker = numa_alloc_onnode(sizeof(*worker), node);

	if (!worker)
		return error_errno(err, "cannot allocate a worker on NUMA node %d", node);
	worker->all = workers;
	worker->lcore = WORKER_FIRST_LCORE + workers->count;
	worker->node = node;
	worker->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
	worker->doorbell.fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	workers->items[workers->count++] = worker;
	if (watch_arrivals(worker->epoll_fd, worker->doorbell.fd, 0) < 0)
		return error_errno(err, "cannot create a worker's descriptors");
	worker->forwarder = forwarder_create(fib, node);
	if (!worker->forwarder)
		return error_set(err, ENOMEM, "cannot create a worker's forwarding state");

	int rc = create_ring(&worker->control, "control", worker->lcore, RING_CONTROL, err);

	if (rc < 0)
		return rc;
	return create_ring(&worker->handover, "handover", worker->lcore, RING_HANDOVER, err);
}

static unsigned count_receive_queues(const struct worker *worker)
{
	unsigned count = 0;

	for (uint64_t ports = worker->all->in_service; ports; ports &= ports - 1)
		count += worker->shares[__builtin_ctzll(ports)].receives;
	return count;
}

/* Of the workers without a queue on the port: one on its node if possible, and the least busy. */
static struct worker *best_worker(const struct workers *workers, const struct port *port,
                                  const bool taken[], unsigned *index)
{
	unsigned best_cost = UINT_MAX;

	for (unsigned i = 0; i < workers->count; i++) {
		const struct worker *worker = workers->items[i];
		unsigned cost = count_receive_queues(worker) +
		                (worker->node == port->node ? 0 : DEVICES_MAX);

		if (!taken[i] && cost < best_cost) {
			best_cost = cost;
			*index = i;
		}
	}
	return workers->items[*index];
}

static void set_in_service(struct workers *workers, uint64_t ports)
{
	workers->in_service = ports;
	counter_add(&workers->epoch, 1);
	for (unsigned i = 0; i < workers->count; i++)
		doorbell_ring(&workers->items[i]->doorbell);
}

static void share_queues(struct workers *workers, struct port *port)
{
	struct worker *owners[CONFIG_WORKERS_MAX] = {0};
	bool taken[CONFIG_WORKERS_MAX] = {0};

	for (unsigned rank = 0; rank < workers->count; rank++) {
		unsigned index = 0;
		struct worker *worker = best_worker(workers, port, taken, &index);
		uint16_t tx_queue = (uint16_t)(rank % port->n_tx);

		taken[index] = true;
		owners[rank] = worker;
		worker->shares[port->index] = (struct share){
			.owner = owners[tx_queue],
			.sender = port_sender(port, tx_queue),
			.receives = rank < port->n_rx,
			.intake = {port->id, (uint16_t)rank, port_home(port)->index},
			.rx_fd = port_queue_fd(port, (uint16_t)rank),
		};
	}
}

void workers_admit_port(struct workers *workers, struct port *port)
{
	for (unsigned i = 0; i < workers->count; i++)
		workers->items[i]->shares[port->index] = (struct share){.spread = port->spread};
	if (!port->spread)
		share_queues(workers, port);
	set_in_service(workers, workers->in_service | RTE_BIT64(port->index));
}

void workers_withdraw_port(struct workers *workers, const struct port *port)
{
	set_in_service(workers, workers->in_service & ~RTE_BIT64(port->index));
}

bool workers_have_followed(const struct workers *workers)
{
	for (unsigned i = 0; i < workers->count; i++)
		if (counter_read(&workers->items[i]->epoch) != workers->epoch)
			return false;
	return true;
}

static void take_up(struct worker *worker, uint16_t port)
{
	const struct share *share = &worker->shares[port];

	worker->outlets[port].owner = share->owner;
	worker->outlets[port].sender = share->sender;
	worker->outlets[port].spread = share->spread;
	if (!share->receives)
		return;
	worker->intakes[worker->n_intakes++] = share->intake;
	if (worker->all->sleep)
		worker->can_wait &=
			share->rx_fd >= 0 &&
			(watch_arrivals(worker->epoll_fd, share->rx_fd, 0) == 0 || errno == EEXIST);
}

static void give_up(struct worker *worker, uint16_t port)
{
	struct outlet *outlet = &worker->outlets[port];

	rte_pktmbuf_free_bulk(outlet->held, outlet->n_held);
	counter_add(&outlet->dropped_out_of_service, outlet->n_held);
	outlet->n_held = 0;
	outlet->owner = NULL;
	outlet->spread = NULL;
	worker->holding_ports &= ~RTE_BIT64(port);
}

void worker_follow(struct worker *worker)
{
	uint64_t epoch = counter_read(&worker->all->epoch);
	uint64_t in_service = worker->all->in_service;

	worker->n_intakes = 0;
	worker->can_wait = true;
	for (uint16_t port = 0; port < PORTS_MAX; port++)
		if (in_service & RTE_BIT64(port))
			take_up(worker, port);
		else
			give_up(worker, port);
	counter_add(&worker->epoch, epoch - worker->epoch);
}

int workers_create(struct workers *workers, const struct dataplane_config *config, struct fib *fib,
                   struct error *err)
{
	unsigned lcore = rte_get_main_lcore();
	int rc = create_ring(&workers->protocol, "protocol", lcore, RING_PROTOCOL, err);

	workers->sleep = config->idle == IDLE_SLEEP;
	workers->management.fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
	if (rc == 0)
		rc = create_ring(&workers->exceptions, "exceptions", lcore, RING_EXCEPTIONS, err);
	for (size_t i = 0; i < config->workers.count && rc == 0; i++)
		rc = create_worker(workers, config->workers.items[i], fib, err);
	return rc;
}

void workers_start(struct workers *workers)
{
	workers->running = workers->count;
	for (unsigned i = 0; i < workers->count; i++)
		rte_eal_remote_launch(worker_run, workers->items[i], workers->items[i]->lcore);
}

static void destroy_worker(struct worker *worker)
{
	if (worker->forwarder)
		forwarder_destroy(worker->forwarder);
	rte_ring_free(worker->control);
	rte_ring_free(worker->handover);
	close(worker->epoll_fd);
	close(worker->doorbell.fd);
	numa_free(worker, sizeof(*worker));
}

void workers_destroy(struct workers *workers)
{
	atomic_store(&workers->stop, true);
	for (unsigned i = 0; i < workers->count; i++)
		doorbell_ring(&workers->items[i]->doorbell);
	while (workers->running) /* the EAL would spin, perhaps on the CPU that they need */
		usleep(SYNCHRONIZE_NAP_US);
	rte_eal_mp_wait_lcore();
	for (unsigned i = 0; i < workers->count; i++)
		destroy_worker(workers->items[i]);
	rte_ring_free(workers->protocol);
	rte_ring_free(workers->exceptions);
	close(workers->management.fd);
}

void workers_synchronize(struct workers *workers)
{
	atomic_thread_fence(memory_order_seq_cst);
	for (unsigned i = 0; i < workers->count; i++) {
		struct worker *worker = workers->items[i];
		/* The count of the turn before may not be visible yet, so wait for two. */
		uint64_t awaited = counter_read(&worker->turns) + 2;

		while (counter_read(&worker->turns) < awaited &&
		       !atomic_load(&worker->doorbell.armed))
			usleep(SYNCHRONIZE_NAP_US);
	}
}

bool workers_send(struct workers *workers, uint16_t port, struct rte_mbuf *packet)
{
	struct worker *owner = workers->items[0]->shares[port].owner;

	packet->port = port;
	if (rte_ring_sp_enqueue(owner->control, packet) < 0)
		return false;
	if (workers->sleep)
		doorbell_ring(&owner->doorbell);
	return true;
}
