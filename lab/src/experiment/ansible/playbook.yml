# Written by `pitstop compare`. hosts/N holds each host's router configs; vars.json says which.
#
#   ansible-playbook -i INVENTORY playbook.yml --tags start   leaves the network running
#   ansible-playbook -i INVENTORY playbook.yml --tags stop    stops it and removes its files
- name: Pitstop
  hosts: "{{ pitstop_hosts | list }}"
  gather_facts: false
  vars_files: [vars.json]
  vars:
    # Hosts may share one home folder.
    folder: "~/{{ pitstop_folder }}-{{ pitstop_hosts[inventory_hostname] }}"
    step: "sh {{ folder }}/run/host.sh"
  environment:
    PITSTOP_PYTHON: "{{ pitstop_python | default('') }}"
    PITSTOP_ANSIBLE_PYTHON: "{{ ansible_python_interpreter | default('') }}"
  tasks:
    - name: Look for the Python package
      tags: [never, check]
      ansible.builtin.shell:
        cmd: 'scratch=$(mktemp -d); cat >"$scratch/pitstop"; sh "$scratch/pitstop" --version; status=$?; rm -r "$scratch"; exit $status'
        stdin: "{{ lookup('ansible.builtin.file', 'pitstop') }}"
      changed_when: false

    - name: Stop what is running
      tags: [start, stop]
      ansible.builtin.shell: "[ ! -e {{ folder }}/run/host.sh ] || {{ step }} stop; rm -rf {{ folder }}/run"
      changed_when: true

    - name: Remove the files
      tags: [never, stop]
      ansible.builtin.file:
        path: "{{ folder }}"
        state: absent

    - name: Start the network
      tags: [start]
      block:
        - name: Copy the program
          ansible.builtin.copy:
            src: pitstop
            dest: "{{ folder }}/"
            mode: "0700"
            directory_mode: "0700"
            force: false

        - name: Copy the plug-ins
          when: (playbook_dir + '/plugins') is directory
          ansible.builtin.copy:
            src: plugins
            dest: "{{ folder }}/"
            mode: "0600"
            directory_mode: "0700"

        - name: Copy the configs
          ansible.builtin.copy:
            src: "hosts/{{ pitstop_hosts[inventory_hostname] }}/"
            dest: "{{ folder }}/run/"
            mode: "0600"

        - name: Start routers and producers
          ansible.builtin.shell: "{{ step }} start"
          changed_when: true

    # Every host ends a task before any starts the next, which keeps the phases apart.
    - name: Measure
      tags: [never, measure]
      block:
        - name: Check the routes
          ansible.builtin.shell: "{{ step }} probe"
          changed_when: true

        - name: Set the policy
          ansible.builtin.shell: "{{ step }} stores"
          changed_when: true

        - name: Warm up
          ansible.builtin.shell: "{{ step }} warmup"
          changed_when: true

        - name: Reset the counters
          ansible.builtin.shell: "{{ step }} reset"
          changed_when: true

        - name: Send the requests
          ansible.builtin.shell: "{{ step }} measure"
          changed_when: true

        - name: Write the report
          ansible.builtin.shell: "{{ step }} report > {{ folder }}/run/report.json"
          changed_when: true

        - name: Gather the report
          ansible.builtin.fetch:
            src: "{{ folder }}/run/report.json"
            dest: "{{ playbook_dir }}/hosts/{{ pitstop_hosts[inventory_hostname] }}.json"
            flat: true

        - name: Gather the log of requests
          when: pitstop_logs
          ansible.builtin.fetch:
            src: "{{ folder }}/run/measured.ended"
            dest: "{{ playbook_dir }}/hosts/{{ pitstop_hosts[inventory_hostname] }}.ended"
            flat: true
