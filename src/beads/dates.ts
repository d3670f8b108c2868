const WEEKDAYS: readonly string[] = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const NAMED_DAYS = new Map([
  ['yesterday', '-1d'],
  ['today', '0d'],
  ['now', '0d'],
  ['tomorrow', '1d'],
  ['next week', '1w'],
  ['next month', '1m'],
]);

/** Reads a date as people type one. Without a zone it is local time. Undefined if it is none. */
export function parseDate(input: string, now: Date = new Date()): string | undefined {
  const text = input.trim().toLowerCase().replace(/\s+/g, ' ');
  const weekday = WEEKDAYS.indexOf(text.replace(/^next /, ''));
  const relative = weekday >= 0 ? `${((weekday - now.getDay() + 6) % 7) + 1}d` : (NAMED_DAYS.get(text) ?? text);
  const date = shifted(relative, now) ?? absolute(text);
  return date && date.getFullYear() >= 1000 && date.getFullYear() <= 9999 ? date.toISOString() : undefined;
}

function shifted(text: string, now: Date): Date | undefined {
  const [, digits, unit] = /^([+-]?\d{1,5})([hdwmy])$/.exec(text) ?? [];
  if (!unit) return undefined;
  const [amount, date] = [Number(digits), new Date(now)];
  if (unit === 'h') return new Date(now.getTime() + amount * 3_600_000);
  if (unit === 'd' || unit === 'w') date.setDate(date.getDate() + amount * (unit === 'w' ? 7 : 1));
  else {
    date.setMonth(date.getMonth() + amount * (unit === 'y' ? 12 : 1));
    // A month from 31 January is the end of February.
    if (date.getDate() !== now.getDate()) date.setDate(0);
  }
  return date;
}

function absolute(text: string): Date | undefined {
  const [, day, time = '00:00'] =
    /^(\d{4}-\d\d-\d\d)(?:[t ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:z|[+-]\d\d:\d\d)?))?$/.exec(text) ?? [];
  // JavaScript would take 30 February as a day in March.
  if (!day || new Date(day).toJSON()?.slice(0, 10) !== day) return undefined;
  return new Date(`${day}T${time.toUpperCase()}`);
}
