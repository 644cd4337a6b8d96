#include "dataplane/fib/region.h"

#include <numa.h>
#include <numaif.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/alloc.h"

#define HUGE_PAGE ((size_t)2 << 20)

/* A preference, not a binding: remote memory is better than none. */
static void prefer_node(void *region, size_t size, int numa_node)
{
	unsigned long nodes = 1UL << numa_node;

	if (numa_available() == 0)
		mbind(region, size, MPOL_PREFERRED, &nodes, 8 * sizeof(nodes) + 1, 0);
}

void *region_reserve(size_t size, enum region_pages pages, int numa_node)
{
	size = roundup(size, HUGE_PAGE);
	char *mapping = mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE,
	                     MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (mapping == MAP_FAILED)
		return NULL;

	size_t skipped = -(uintptr_t)mapping % HUGE_PAGE;
	char *region = mapping + skipped;
	if (skipped)
		munmap(mapping, skipped);
	munmap(region + size, HUGE_PAGE - skipped);

	size_t small = pages == REGION_SMALL_PAGES ? size : pages == REGION_GROWING ? HUGE_PAGE : 0;
	madvise(region, small, MADV_NOHUGEPAGE);
	madvise(region + small, size - small, MADV_HUGEPAGE);
	if (numa_node != REGION_ANY_NODE)
		prefer_node(region, size, numa_node);
	return region;
}

void region_release(void *region, size_t size)
{
	if (region)
		munmap(region, roundup(size, HUGE_PAGE));
}

size_t region_resident(const void *region, size_t size)
{
	size_t page = (size_t)sysconf(_SC_PAGESIZE);
	size_t n_pages = howmany(size, page);
	AUTO_FREE unsigned char *present = xcalloc(n_pages, 1);
	size_t resident = 0;

	if (mincore((void *)region, size, present) < 0)
		return size;
	for (size_t i = 0; i < n_pages; i++)
		resident += present[i] & 1;
	return resident * page;
}
