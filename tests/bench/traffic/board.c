#include "tests/bench/traffic/board.h"

#include <err.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

void *map_file(const char *variable, size_t *size)
{
	const char *path = getenv(variable);
	int fd = path ? open(path, O_RDWR) : -1;
	struct stat status;

	if (fd < 0 || fstat(fd, &status) < 0)
		err(EXIT_FAILURE, "%s", variable);
	void *data = mmap(NULL, status.st_size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	if (data == MAP_FAILED)
		err(EXIT_FAILURE, "%s", path);
	close(fd);
	*size = status.st_size;
	return data;
}

struct board *board_open(void)
{
	static struct board *board;
	size_t size;

	if (!board)
		board = map_file("BENCH_BOARD", &size);
	return board;
}
