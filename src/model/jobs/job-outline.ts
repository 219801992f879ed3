/** The shape of a job as its XML is written, with substitutions left unresolved. It is plain JSON. */
export interface JobOutline {
  readonly id: string;
  /** Every `jobParameters` name that the job uses, in order of first use. */
  readonly parameters: readonly OutlineParameter[];
  readonly elements: readonly OutlineElement[];
}

export interface OutlineParameter {
  readonly name: string;
  /** The first default that is written for it. It may itself hold substitutions. */
  readonly default: string | null;
}

export interface OutlineElement {
  readonly kind: 'step' | 'flow' | 'split' | 'decision';
  readonly id: string;
  readonly next?: string;
  readonly type?: 'chunk' | 'batchlet';
  readonly partitioned?: boolean;
  /** The artifacts that do the element's work: a batchlet, a decider, or a reader, processor and writer. */
  readonly refs: readonly string[];
  readonly transitions: readonly OutlineTransition[];
  /** What a flow or split holds. */
  readonly children: readonly OutlineElement[];
}

export interface OutlineTransition {
  readonly kind: 'next' | 'end' | 'fail' | 'stop';
  readonly on: string;
  readonly to?: string;
  readonly exitStatus?: string;
  readonly restart?: string;
}
