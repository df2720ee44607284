// SPDX-License-Identifier: MIT
/* The GPIO lines and the PWM of a Pi's header, for a virtual machine, whose kernel has no gpio-sim.
 * /sys/module/header/parameters shows the outputs, and takes the lines that are shorted to ground. */
#include <linux/gpio/driver.h>
#include <linux/module.h>
#include <linux/pinctrl/pinconf-generic.h>
#include <linux/platform_device.h>
#include <linux/pwm.h>

#define LINES 28

static unsigned long driven, pulled_up;
static unsigned long high, shorted;
static bool tone;
module_param(high, ulong, 0444);
module_param(shorted, ulong, 0644);
module_param(tone, bool, 0444);

static void write_line(struct gpio_chip *chip, unsigned int line, int value)
{
	assign_bit(line, &high, value);
}

static int read_line(struct gpio_chip *chip, unsigned int line)
{
	unsigned long levels = (high & driven) | (pulled_up & ~driven);

	return !!(levels & ~shorted & BIT(line));
}

static int make_output(struct gpio_chip *chip, unsigned int line, int value)
{
	set_bit(line, &driven);
	write_line(chip, line, value);
	return 0;
}

static int make_input(struct gpio_chip *chip, unsigned int line)
{
	clear_bit(line, &driven);
	return 0;
}

static int configure(struct gpio_chip *chip, unsigned int line, unsigned long setting)
{
	switch (pinconf_to_config_param(setting)) {
	case PIN_CONFIG_BIAS_PULL_UP:
		set_bit(line, &pulled_up);
		return 0;
	case PIN_CONFIG_BIAS_PULL_DOWN:
		clear_bit(line, &pulled_up);
		return 0;
	default:
		return -ENOTSUPP;
	}
}

static int play(struct pwm_chip *chip, struct pwm_device *channel, const struct pwm_state *state)
{
	tone = state->enabled && state->duty_cycle;
	return 0;
}

static const char *line_names[LINES];
static struct gpio_chip lines = {
	.label = "pinctrl-header",
	.base = -1,
	.ngpio = LINES,
	.names = line_names,
	.get = read_line,
	.set = write_line,
	.direction_input = make_input,
	.direction_output = make_output,
	.set_config = configure,
};
static const struct pwm_ops tone_ops = { .apply = play };

static int __init fit_header(void)
{
	/* lifesign knows the header's PWM by this name, which is a Pi 3's. */
	struct platform_device *device = platform_device_register_simple("3f20c000.pwm", -1, NULL, 0);
	struct pwm_chip *pwm;
	int error;

	if (IS_ERR(device))
		return PTR_ERR(device);
	pwm = pwmchip_alloc(&device->dev, 1, 0);
	if (IS_ERR(pwm))
		return PTR_ERR(pwm);
	pwm->ops = &tone_ops;
	for (int line = 0; line < LINES; line++)
		line_names[line] = kasprintf(GFP_KERNEL, "GPIO%d", line);
	error = gpiochip_add_data(&lines, NULL);
	return error ? error : pwmchip_add(pwm);
}
module_init(fit_header);

MODULE_DESCRIPTION("A Pi's header for a virtual machine");
MODULE_LICENSE("Dual MIT/GPL");
