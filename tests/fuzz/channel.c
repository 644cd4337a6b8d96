/* Whatever the reader accepts must be safe to use in place, and must be written back the same. */
#include "common/channel/codec.h"
#include "common/channel/version1.h"

#include <assert.h>

/* As from a braid-dp of version 1; and what passes must survive the way down and up again. */
static void translate(const struct channel_buffer *message)
{
	struct version1 *v1 = version1_new();
	const struct channel_buffer *today = version1_up(v1, message);
	struct channel_reader reader;
	struct channel_record record;
	bool only_goes_one_way = false;

	if (today && channel_read(&reader, today) == 0) {
		while (channel_next(&reader, &record))
			only_goes_one_way |= record.type == CHANNEL_REQUEST ||
			                     record.type == CHANNEL_COUNTER ||
			                     record.type == CHANNEL_MEMBER;

		const struct channel_buffer *old = version1_down(v1, today);

		assert(only_goes_one_way || old->size == message->size);
		today = version1_up(v1, only_goes_one_way ? message : old);
		assert(today && channel_read(&reader, today) == 0);
	}
	if (channel_read(&reader, message) == 0)
		assert(version1_down(v1, message)->size <= message->size);
	version1_free(v1);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	static struct channel_buffer message;
	static struct channel_buffer copy;
	struct channel_reader reader;
	struct channel_record record;

	if (size > sizeof(message.bytes))
		return 0;
	memcpy(message.bytes, data, size);
	message.size = size;
	translate(&message);
	if (channel_read(&reader, &message) < 0)
		return 0;
	for (copy.size = 0; channel_next(&reader, &record);) {
		void *body = channel_put(&copy, record.type, record.count);

		assert(body && (const uint8_t *)record.body + record.size <= message.bytes + size);
		memcpy(body, record.body, record.size);
	}
	assert(copy.size == size && channel_read(&reader, &copy) == 0);
	return 0;
}
