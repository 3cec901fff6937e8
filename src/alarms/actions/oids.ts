/**
 * What packaging/PATHGAUGE-MIB.txt numbers, by its name there. The project has no
 * enterprise number, so the root lies in netSnmpPlaypen, which Net-SNMP keeps for private use.
 */
const ROOT = '1.3.6.1.4.1.8072.9999.9999.8610';
const ALARM = `${ROOT}.1.1`;

export const OIDS = {
  pathgaugeMIB: ROOT,
  pgAlarmRaised: `${ROOT}.0.1`,
  pgAlarmCleared: `${ROOT}.0.2`,
  pgAlarmId: `${ALARM}.1`,
  pgAlarmRule: `${ALARM}.2`,
  pgAlarmSeverity: `${ALARM}.3`,
  pgAlarmKind: `${ALARM}.4`,
  pgAlarmSource: `${ALARM}.5`,
  pgAlarmDestination: `${ALARM}.6`,
  pgAlarmHost: `${ALARM}.7`,
  pgAlarmPathCount: `${ALARM}.8`,
  pgAlarmFigure: `${ALARM}.9`,
  pgAlarmValue: `${ALARM}.10`,
  pgAlarmThreshold: `${ALARM}.11`,
  pgAlarmUnit: `${ALARM}.12`,
  pgAlarmTime: `${ALARM}.13`,
  pgAlarmSummary: `${ALARM}.14`,
  pgAlarmDiagnosis: `${ALARM}.15`,
  pgPaths: `${ROOT}.1.2`,
  pgPathNumber: `${ROOT}.1.2.1`,
  pgPathEntry: `${ROOT}.1.2.2.1`,
} as const;

export const SEVERITY_NUMBERS = { info: 1, warning: 2, critical: 3 } as const;
