/* The constants come from a search on generated networks; see docs/internals/methods/adaptive.md.
 */
#include "controlplane/algorithms/adaptive/price.h"

#include "common/util.h"
#include "controlplane/algorithms/adaptive/way_round.h"

#include <math.h>

/* Measuring. */
#define FIRST_NOISE 0.02f
#define LEAST_NOISE 0.002f
#define JUMP_NOISES 8 /* a sample this far from the mean starts a new one */
#define AWAKE_WINDOW 8
#define ASLEEP_WINDOW 32
#define NEWS 0.02f      /* the relative change of utilisation that is worth an update */
#define LIGHT_NEWS 0.1f /* and the absolute one, on a link that concerns nobody */
#define CONCERN 0.4f

/* The target. */
#define NEAR_PEAK 0.86f
#define LOW_TOLL 1.0f
#define TOLL 2.5f
#define TOLL_OF_FEW 8
#define TOLL_MARGIN_OF_FEW 0.19f
#define TOLL_MARGIN 0.02f
#define FULL_FROM 0.87f
#define FULL_AT 0.95f
#define FULL_MARGIN 0.02f
#define SLACK_PER_PRICE 0.0028f

/* When to act. */
#define AWAKE_SAMPLES 22
#define AWAKE_TOLERANCE 0.003f
#define AWAKE_SIGMAS 0.3f
#define ASLEEP_TOLERANCE 0.04f
#define ASLEEP_SIGMAS 4.5f
#define NEW_TRAFFIC 0.2f /* an error that wakes it to a fresh start */
#define FATIGUE_PER_STEP 0.0004f
#define FATIGUE_PER_TURN 0.004f
#define FATIGUE_LOSS 0.0013f /* the part of it, in each sample */

/* How far. */
#define FIRST_GAIN 1.7f
#define LEAST_GAIN 0.24f
#define MOST_GAIN 15.0f
#define GAIN_GROWTH 0.045f
#define MOST_STEP 0.45f
#define MOMENTUM_WEIGHT 1
#define MOMENTUM_RATE 0.22f

struct arc_loads arc_loads_new(const struct graph *graph)
{
	return (struct arc_loads){xcalloc(graph->arc_count, sizeof(float)),
	                          xcalloc(graph->arc_count, sizeof(float))};
}

void arc_loads_free(struct arc_loads *loads)
{
	free(loads->utilisations);
	free(loads->prices);
}

static float clamp(float value, float least, float most)
{
	return MIN(MAX(value, least), most);
}

/* While its price moves, a link learns slowly: most of what it sees then is its own doing. */
static void learn_noise(struct gauge *gauge, float sample)
{
	float change = fabsf(sample - gauge->last_sample) / MAX(sample, CONCERN);
	float rate = gauge->awake > AWAKE_SAMPLES - 4 ? 1.007f : 1.04f;

	if (gauge->noise == 0)
		gauge->noise = FIRST_NOISE;
	if (sample >= CONCERN)
		gauge->noise =
			MAX(gauge->noise * (change > gauge->noise ? rate : 1 / rate), LEAST_NOISE);
	gauge->last_sample = sample;
}

static float uncertainty(const struct gauge *gauge)
{
	return gauge->noise / sqrtf((float)gauge->samples);
}

static bool is_news(const struct gauge *gauge)
{
	float change = fabsf(gauge->mean - gauge->utilisation);

	if (MAX(gauge->mean, gauge->utilisation) < CONCERN)
		return change > LIGHT_NEWS;
	return change > (NEWS + uncertainty(gauge)) * gauge->mean;
}

void gauge_sample(struct gauge *gauge, float utilisation)
{
	float sample = clamp(utilisation, 0, UTILISATION_MAX);

	learn_noise(gauge, sample);
	if (fabsf(sample - gauge->mean) > JUMP_NOISES * gauge->noise * MAX(sample, CONCERN))
		gauge->samples = 0;
	gauge->samples += gauge->samples < (gauge->awake ? AWAKE_WINDOW : ASLEEP_WINDOW);
	gauge->mean += (sample - gauge->mean) / (float)gauge->samples;
	if (is_news(gauge))
		gauge->utilisation = gauge->mean;
	gauge->awake -= gauge->awake > 0;
	gauge->momentum *= 1 - MOMENTUM_RATE;
	gauge->fatigue *= 1 - FATIGUE_LOSS;
}

/* Of the links that have a price: one with no way round must not excuse the others. */
static float peak_utilisation(const struct graph *graph, const struct arc_loads *loads)
{
	float peak = 0;

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		if (loads->prices[arc] > 0)
			peak = MAX(peak, loads->utilisations[arc]);
	return peak;
}

/* From 0, for a link that is no part of the network's bottleneck, to 1 at the peak. */
static float nearness(float utilisation, float peak)
{
	return clamp((utilisation / peak - NEAR_PEAK) / (1 - NEAR_PEAK), 0, 1);
}

static float bottleneck_size(const struct graph *graph, const struct arc_loads *loads, float peak)
{
	float size = 0;

	for (uint32_t arc = 0; arc < graph->arc_count; arc++)
		size += nearness(loads->utilisations[arc], peak);
	return MAX(size, 2);
}

/*
 * The links of a bottleneck even out among themselves. They also aim a little lower until each has
 * paid a toll, which keeps off the traffic that would cross and come back. It is highest at the
 * network's peak, and where few links are there: such traffic then has room elsewhere. Beyond it, a
 * price buys some slack, so that it has a place to stop. Full links get more: TCP fills whatever it
 * is given, so they would only push flows onto each other.
 */
static float target(const struct gauge *gauge, const struct graph *graph,
                    const struct arc_loads *loads, uint32_t arc)
{
	float peak = MAX(peak_utilisation(graph, loads), MAX(gauge->mean, UTILISATION_LIGHT));
	float other = way_round(graph, loads->utilisations, arc, NEAR_PEAK * MIN(peak, 1));
	float fewness = 1 / bottleneck_size(graph, loads, peak);
	float full = clamp((other - FULL_FROM) / (FULL_AT - FULL_FROM), 0, 1);
	float near = nearness(MAX(other, gauge->mean), peak);
	float toll = LOW_TOLL + near * (TOLL + TOLL_OF_FEW * fewness);
	float paid = MIN(gauge->price / toll, 1);
	float margin = (TOLL_MARGIN + TOLL_MARGIN_OF_FEW * fewness) * (1 - paid);
	float slack = FULL_MARGIN * full * paid * paid + SLACK_PER_PRICE * gauge->price;

	return MAX(other * (1 - margin + slack), UTILISATION_LIGHT);
}

/* Each step, and most of all a turn, makes the next harder to justify, which ends any hunting. */
static float tolerance(const struct gauge *gauge)
{
	if (gauge->awake)
		return AWAKE_TOLERANCE + gauge->fatigue + AWAKE_SIGMAS * uncertainty(gauge);
	return ASLEEP_TOLERANCE + gauge->fatigue + ASLEEP_SIGMAS * uncertainty(gauge);
}

/* How much traffic a step moves is not known, so the gain grows until the error changes sign. */
static float step_for(struct gauge *gauge, float error)
{
	bool turns = gauge->rising != (error > 0);
	float gain = turns ? LEAST_GAIN : gauge->gain * (1 + GAIN_GROWTH), step;

	if (!gauge->awake)
		gain = gauge->gain > 0 ? MIN(gauge->gain, FIRST_GAIN) : FIRST_GAIN;
	if (!gauge->awake && fabsf(error) > NEW_TRAFFIC)
		gauge->fatigue = 0;
	gauge->fatigue += turns && gauge->awake ? FATIGUE_PER_TURN : FATIGUE_PER_STEP;
	gauge->gain = clamp(MIN(gain, MOST_STEP / fabsf(error)), LEAST_GAIN, MOST_GAIN);
	gauge->rising = error > 0;
	step = clamp(gauge->gain * error + MOMENTUM_WEIGHT * gauge->momentum, -MOST_STEP,
	             MOST_STEP);
	gauge->momentum += MOMENTUM_RATE * step;
	return step;
}

bool gauge_adjust(struct gauge *gauge, const struct graph *graph, const struct arc_loads *loads,
                  uint32_t arc)
{
	float before = gauge->price, error;

	/* One sample may be a burst, and the other links have yet to tell of theirs. */
	if ((before == 0 && gauge->mean <= UTILISATION_LIGHT) ||
	    gauge->samples < 2 - !!gauge->awake)
		return false;
	error = logf(MAX(gauge->mean / target(gauge, graph, loads, arc), 0.25f));
	if ((before == 0 && error < 0) || fabsf(error) < tolerance(gauge))
		return false;
	gauge->price = clamp(before + step_for(gauge, error), 0, PRICE_MAX);
	if (gauge->price == before)
		return false;
	gauge->utilisation = gauge->mean;
	gauge->samples = 0;
	gauge->awake = AWAKE_SAMPLES;
	return true;
}
