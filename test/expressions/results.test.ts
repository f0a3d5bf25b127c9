import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { textOf } from './harness.ts';

/** Each expression, over the harness's sample row, with the text of its value. */
function results(cases, timeZone = 'UTC') {
  test.each(Object.entries(cases))('%s', (expression, expected) => {
    expect(textOf(expression, timeZone)).toBe(expected);
  });
}

describe('as Flink 1.20.3 gives them', () => {
  describe('integers wrap, truncate and keep 64 bits', () =>
    results({
      'top + 1': '-2147483648',
      'top * top': '1',
      'tiny + tiny': '-2',
      'tiny + 1': '128',
      'neg / 2': '-3',
      'neg % 4': '-3',
      'MOD(num, neg)': '2',
      'big * 2 + 1': '18014398509481991',
      'big * big': '54043195528445961',
      'big / 10': '900719925474099',
      'big = 9007199254740996': 'false',
      'big > 9007199254740994.5': 'true',
      'ROUND(big, -1)': '9007199254741000',
      'SIGN(big)': '1',
    }));

  describe('decimals are exact, and their scale follows from the types', () =>
    results({
      'big + 0.5': '9007199254740995.5',
      '0.1 + 0.2': '0.3',
      '1.0 / 3': '0.333333333333',
      'price / num': '10.8913043478261',
      'price / 0.7': '357.857143',
      'price * price': '62750.2500',
      'price - 250.5': '0.00',
      'price + big': '9007199254741245.50',
      'MOD(price, 7)': '5.50',
      'ABS(-price)': '250.50',
      'SIGN(price)': '1.00',
      'FLOOR(price)': '250',
      'CEIL(-price)': '-250',
      'ROUND(price)': '251',
      'ROUND(price, 4)': '250.50',
      'ROUND(price, -2)': '300',
      'ROUND(price, zero)': '251',
      'COALESCE(nonum, 1.50)': '1.50',
      'CASE WHEN yes THEN 1 ELSE 2.50 END': '1.00',
    }));

  describe('floats have 32 bits and doubles 64', () =>
    results({
      'flt * 3': '55.800003',
      'flt * 1.5': '27.90000057220459',
      'flt * big': '1.6753391E17',
      'flt + dbl': '23.1',
      'dbl + flt': '23.100000381469727',
      'flt = 18.6': 'false',
      'flt = CAST(18.6 AS FLOAT)': 'true',
      'CEIL(dbl - 5)': '-0.0',
      'ROUND(dbl - 3.495e0, 2)': '1.01',
      'ROUND(flt / 7, 2)': '2.66',
      'POWER(price, 2)': '62750.25',
      'SQRT(neg)': 'NaN',
      'LN(zero)': '-Infinity',
      'LOG10(1000 + zero)': '3.0',
      'EXP(1 + zero)': '2.718281828459045',
      'SIN(dbl)': '-0.977530117665097',
      'COS(dbl)': '-0.2107957994307797',
      'TAN(dbl)': '4.637332054551185',
      'COT(dbl)': '0.21564123255279444',
      'ASIN(dbl / 10)': '0.4667653390472964',
      'ACOS(dbl / 10)': '1.1040309877476002',
      'ATAN(dbl)': '1.3521273809209546',
      'DEGREES(dbl)': '257.8310078088705',
      'RADIANS(num)': '0.4014257279586958',
      'PI()': '3.141592653589793',
    }));

  describe('casts', () =>
    results({
      'CAST(big AS INT)': '3',
      'CAST(big AS DOUBLE)': '9.007199254740996E15',
      'CAST(top AS SMALLINT)': '-1',
      'CAST(dbl * 1e10 AS INT)': '2147483647',
      'CAST(dbl * 1e30 AS BIGINT)': '9223372036854775807',
      'CAST(dbl * 100 AS TINYINT)': '-62',
      'CAST(dbl AS DECIMAL(5,0))': '5',
      'CAST(flt AS DECIMAL(12,8))': '18.60000038',
      'CAST(digits AS INT)': '12',
      'CAST(digits AS DECIMAL(5,1))': '12.8',
      "CAST(' ' || digits || ' ' AS DOUBLE)": '12.75',
      'CAST(yes AS INT)': '1',
      'CAST(num AS BOOLEAN)': 'true',
      'CAST(ts AS TIME)': '22:47:09',
      'CAST(dt AS TIMESTAMP(3))': '2023-01-31 00:00:00.000',
      'CAST(CAST(ts AS STRING) AS DATE)': '2023-12-31',
    }));

  describe('comparisons', () =>
    results({
      'digits > 5': 'true',
      "ts > '2023-12-31 22:00:00'": 'true',
      'num BETWEEN nonum AND 5': 'false',
      'num BETWEEN SYMMETRIC nonum AND 5': null,
      'num IN (23.0, 1)': 'true',
      'num IN (nonum, 23)': 'true',
      'NULLIF(num, 23.5)': '23',
      'NULLIF(num, nonum)': '23',
      "(dt, INTERVAL '1' DAY) OVERLAPS (DATE '2023-02-01', DATE '2023-03-01')": 'true',
      "(dt, dt) OVERLAPS (DATE '2023-02-01', DATE '2023-03-01')": 'false',
    }));

  describe('strings, with characters beyond U+FFFF', () =>
    results({
      'CHAR_LENGTH(wide)': '5',
      'SUBSTRING(wide FROM 2 FOR 3)': '😀b𝄞',
      'SUBSTRING(wide FROM -2)': '𝄞c',
      'SUBSTRING(txt FROM 0 FOR 3)': 'Pie',
      'SUBSTRING(txt FROM -20 FOR 12)': '',
      'SUBSTRING(txt FROM 2 FOR neg)': null,
      "POSITION('b' IN wide)": '3',
      "POSITION('e' IN txt FROM 4)": '7',
      "LPAD(wide, 8, '*')": '*a😀b𝄞c',
      "LPAD(wide, 2, '*')": 'a?',
      "RPAD(txt, 15, 'xy')": 'Pier Sevenxyxyx',
      "LPAD(txt, 15, '')": null,
      "OVERLAY(txt PLACING 'X' FROM 9 FOR 9)": 'Pier SevX',
      "OVERLAY(txt PLACING 'X' FROM 11)": 'Pier Seven',
      "OVERLAY(wide PLACING 'X' FROM 3 FOR 1)": 'a?Xb𝄞c',
      "TRIM(BOTH 'nPe' FROM txt)": 'ier Sev',
      "TRIM(LEADING 'a😀' FROM wide)": 'b𝄞c',
      "REPLACE(txt, '', '-')": '-P-i-e-r- -S-e-v-e-n-',
      "INITCAP(blank || 'o''neil mc_do 3rd')": "O'Neil Mc_Do 3rd",
      'REPEAT(txt, neg)': '',
      'SHA1(wide)': '0f3dc2d73ba033e4af07f79992324b3cc0c705d8',
      'SHA256(blank)': 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',
      'HASH_CODE(txt)': '323068973',
      'HASH_CODE(big)': '2097155',
      'HASH_CODE(dbl)': '1074921472',
      'HASH_CODE(flt)': '1100270797',
    }));

  describe('patterns', () =>
    results({
      "wide LIKE 'a_b_c'": 'true',
      "blank || 'a\\xb' LIKE 'a\\_b'": 'true',
      "txt SIMILAR TO '(Pier|Dock) [A-Z][a-z]+'": 'true',
      "txt SIMILAR TO 'Pier.Seven'": 'true',
      "txt SIMILAR TO '[[:ALPHA:]]+[[:SPACE:]]%'": 'true',
      "txt SIMILAR TO '[^a-z]_er%'": 'true',
    }));

  describe('the calendar, with month ends', () =>
    results({
      "dt + INTERVAL '1' MONTH": '2023-02-28',
      "dt - INTERVAL '2' MONTH": '2022-11-30',
      "dt + INTERVAL '25' HOUR": '2023-02-01',
      "ts + INTERVAL '2' MONTH": '2024-02-29 22:47:09.125',
      "ts + INTERVAL '1-2' YEAR TO MONTH": '2025-02-28 22:47:09.125',
      "ts - INTERVAL '1 02:03:04.5' DAY TO SECOND": '2023-12-30 20:44:04.625',
      "ts + num * INTERVAL '1' MINUTE": '2023-12-31 23:10:09.125',
      "INTERVAL '1' DAY + ts": '2024-01-01 22:47:09.125',
      "tm + INTERVAL '2' HOUR": '01:10:05',
      "INTERVAL '26' HOUR": '+1 02:00:00.000',
      "INTERVAL '14' MONTH": '+1-02',
      'EXTRACT(WEEK FROM ts)': '52',
      'EXTRACT(DOW FROM ts)': '1',
      'EXTRACT(DOY FROM ts)': '365',
      "EXTRACT(ISOYEAR FROM ts + INTERVAL '1' YEAR)": '2025',
      'EXTRACT(MILLISECOND FROM ts)': '125',
      'EXTRACT(EPOCH FROM ts)': '1704062829',
      'EXTRACT(MINUTE FROM tm)': '10',
      "EXTRACT(HOUR FROM INTERVAL '1 02' DAY TO HOUR)": '2',
      'FLOOR(ts TO QUARTER)': '2023-10-01 00:00:00.000',
      'FLOOR(dt TO WEEK)': '2023-01-29',
      'CEIL(ts TO MINUTE)': '2023-12-31 22:48:00.000',
      "CEIL((dt + INTERVAL '1' DAY) TO MONTH)": '2023-02-01',
      "DATE_FORMAT(ts, 'yyyyMMdd hh:mm a EEE MMM SSS')": '20231231 10:47 PM Sun Dec 125',
      "UNIX_TIMESTAMP(CAST(dt AS STRING), 'yyyy-MM-dd')": '1675123200',
    }));

  describe('collections', () =>
    results({
      'ARRAY[num, nonum]': '[23, NULL]',
      'ARRAY[num, 1.5][1]': '23.0',
      'ARRAY[num][2]': null,
      'ARRAY[num][zero]': null,
      "MAP['a', num]": '{a=23}',
      "MAP['a', num]['b']": null,
      'ROW(num, txt)': '(23, Pier Seven)',
      'ARRAY[num] = ARRAY[23]': 'true',
    }));
});

describe('as DLI defines them', () => {
  const json = `'{"id": 9007199254740993, "a b": "x\\"}", "list": [1.50, {"k": [ ]}, null]}'`;
  results({
    'CONCAT(txt, notxt, digits)': 'Pier Seven12.75',
    'CONCAT(notxt)': '',
    "CONCAT_WS('/', notxt, txt, notxt, blank, digits)": 'Pier Seven//12.75',
    'CONCAT_WS(notxt, txt, digits)': 'Pier Seven12.75',
    "RPAD(txt, neg, '.')": null,
    'MD5(blank)': '',
    "MD5('abc')": '900150983cd24fb0d6963f7d28e17f72',
    'HASH_CODE(neg)': '7',
    'CAST(txt AS VARCHAR(3))': 'Pier Seven',
    'IS_ALPHA(txt)': 'false',
    "IS_ALPHA('Straße')": 'true',
    'IS_ALPHA(notxt)': 'false',
    'IS_DIGITS(digits)': 'false',
    'IS_DIGITS(blank)': 'false',
    "IS_DIGITS('007')": 'true',
    'IS_NUMBER(digits)': 'true',
    "IS_NUMBER('1.2.3')": 'false',
    "IS_URL('https://example.test:8443/a?b')": 'true',
    "IS_URL('example.test:8443')": 'false',
    "KEY_VALUE('ab=1|b=2=3', '|', '=', 'b')": '2=3',
    "KEY_VALUE('a=1', '|', '=', 'b')": null,
    "STRING_TO_ARRAY('a,,b,,', ',')": '[a, , b]',
    "STRING_TO_ARRAY(digits, '\\.')": '[12, 75]',
    "STRING_TO_ARRAY(txt, '\\s+|v')": '[Pier, Se, en]',
    "STRING_TO_ARRAY('a,b;c d', '\\p{Punct}')": '[a, b, c d]',
    "STRING_TO_ARRAY('a, b1c', '[\\p{Punct}\\p{Space}]+|\\P{Alpha}')": '[a, b, c]',
    "STRING_TO_ARRAY('a[1b', '\\[\\p{Digit}')": '[a, b]',
    "CARDINALITY(STRING_TO_ARRAY(blank, ','))": '1',
    [`JSON_VALUE(${json}, '$.id')`]: '9007199254740993',
    [`JSON_VALUE(${json}, '$["a b"]')`]: 'x"}',
    [`JSON_VALUE(${json}, '$.list[0]')`]: '1.50',
    [`JSON_VALUE(${json}, '$.list[1]')`]: '{"k": [ ]}',
    [`JSON_VALUE(${json}, '$.list[1].k[0]')`]: null,
    [`JSON_VALUE(${json}, '$.list[2]')`]: null,
    [`JSON_VALUE(${json}, '$.constructor')`]: null,
    "JSON_VALUE(txt, '$')": null,
    'TO_TIMESTAMP(1700000000123)': '2023-11-14 22:13:20.123',
    "UNIX_TIMESTAMP_MS('2023-11-14 22:13:20.123')": '1700000000123',
    "UNIX_TIMESTAMP('20231114221320', 'yyyyMMddHHmmss')": '1700000000',
    "UNIX_TIMESTAMP('14/Nov/2023:11:13:20 PM +0100', 'dd/MMM/yyyy:hh:mm:ss a Z')": '1700000000',
    "UNIX_TIMESTAMP_MS('2023-11-14T22:13:20.123Z', 'yyyy-MM-dd''T''HH:mm:ss.SSSX')": '1700000000123',
  });
});

describe('three-valued logic', () => {
  const truth = { yes: 1, nobool: 0.5, 'NOT yes': 0 };
  const textFor = (degree) => (degree === 0.5 ? null : String(degree === 1));
  for (const [a, left] of Object.entries(truth)) {
    for (const [b, right] of Object.entries(truth)) {
      results({
        [`${a} AND ${b}`]: textFor(Math.min(left, right)),
        [`${a} OR ${b}`]: textFor(Math.max(left, right)),
        [`(${a}) IS DISTINCT FROM (${b})`]: String(left !== right),
      });
    }
  }
  results({
    'nobool IS UNKNOWN': 'true',
    'nobool IS NOT FALSE': 'true',
    'num NOT IN (5, NULL)': null,
    'nonum IN (5)': null,
    "CASE nonum WHEN NULL THEN 'x' ELSE 'y' END": 'y',
    "CASE price WHEN 1, 250.5 THEN 'x' END": 'x',
    'NULL + num': null,
    'UPPER(NULL)': null,
    'zero <> 0 AND num / zero > 1': 'false',
    'CASE WHEN zero = 0 THEN 0 ELSE num / zero END': '0',
    'COALESCE(num, num / zero)': '23',
  });
});

test('a DOUBLE rounds as its digits would', () => {
  const cases = fc.tuple(fc.integer({ min: -1e6, max: 1e6 }), fc.constantFrom(0, 4, 5), fc.nat(4));
  fc.assert(
    fc.property(cases, ([digits, last, places]) => {
      const number = `${digits}${last}e-${places + 1}`;
      const exact = `ROUND(CAST('${number}' AS DECIMAL), ${places})`;
      expect(textOf(`ROUND(${number}, ${places}) = CAST(${exact} AS DOUBLE)`)).toBe('true');
    }),
    { seed: 2, numRuns: 150 },
  );
});

describe('other results', () =>
  results({
    '-2147483648 - 1': '2147483647',
    '-9223372036854775808': '-9223372036854775808',
    '99999999999999999999 + 1': '100000000000000000000',
    'free + 1': '12345678901234567891.1230',
    'free / 8': '1543209862654320986.265375',
    'CAST(flt AS DECIMAL)': '18.6',
    'digits > 12': 'true',
    "wide > 'aＡ'": 'true',
    'dt < ts': 'true',
    "x'00ff' < x'01'": 'true',
    'SUBSTRING(txt, 1, big)': 'Pier Seven',
    "txt LIKE 'Pier%r Seven'": 'false',
    "txt LIKE '%e%e%e%'": 'true',
    "txt LIKE '%e%e%e%e%'": 'false',
    '"a\\nb" LIKE \'a_b\'': 'true',
    "'a_%' LIKE 'a#_#%' ESCAPE '#'": 'true',
    "'ab%' LIKE 'a#_#%' ESCAPE '#'": 'false',
    "'a+' SIMILAR TO 'a#+' ESCAPE '#'": 'true',
    "REPEAT('a', 5000) LIKE '%a_%a_%a_%a_%a_%a_%a_%a_%b'": 'false',
    "REPEAT('a', 5000) SIMILAR TO '(a+)+b'": 'false',
    'pos.lat': '48.1',
    'src.pos.lon': null,
    "MAP[1.5, 'x'][1.50]": 'x',
    "MAP[num, 'x'][big]": null,
    "MAP['__proto__', 1]['__proto__']": '1',
    'ELEMENT(ARRAY[txt])': 'Pier Seven',
  }));

describe('the clock is the arrival time', () =>
  results(
    {
      proctime: '2025-02-01 04:30:15.500',
      CURRENT_TIMESTAMP: '2025-02-01 04:30:15.500',
      localtimestamp: '2025-02-01 04:30:15.500',
      LOCALTIME: '04:30:15',
      CURRENT_DATE: '2025-01-31',
      CURRENT_TIME: '20:30:15',
      'UNIX_TIMESTAMP()': '1738355415',
      'UNIX_TIMESTAMP_MS()': '1738355415500',
    },
    'Asia/Shanghai',
  ));

describe('in a zone that changes its clocks', () =>
  results(
    {
      "UNIX_TIMESTAMP('2024-01-01 01:00:00')": '1704067200',
      "TIMESTAMP '2024-03-31 02:30:00'": '2024-03-31 03:30:00.000',
      "TIMESTAMP '2024-03-30 12:00:00' + INTERVAL '1' DAY": '2024-03-31 13:00:00.000',
      "TIMESTAMP '2024-03-15 12:00:00' + INTERVAL '1' MONTH": '2024-04-15 12:00:00.000',
      "FLOOR(TIMESTAMP '2024-03-31 12:00:00' TO DAY)": '2024-03-31 00:00:00.000',
      "DATE_FORMAT(TIMESTAMP '2024-10-27 02:30:00', 'HH:mmXXX')": '02:30+02:00',
      "DATE_FORMAT(FLOOR(TIMESTAMP '2024-10-27 01:30:00Z' TO HOUR), 'HH:mmXXX')": '02:00+01:00',
    },
    'Europe/Berlin',
  ));
