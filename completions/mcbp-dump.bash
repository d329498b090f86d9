# Completion for bash, as `mcbp-dump completions bash` prints it.

# Adds the options of $command to $options. Sets $takes and $words if $1, an option or "operand", takes a value.
_mcbp_dump_look_up() {
    case $command in mcbp-dump|stats|replay)
        options+=' -i --interface --input-format --keylog'
        case $1 in
            operand) takes=files ;;
            -i|--interface|--interface=) takes=text ;;
            --input-format|--input-format=) takes=one words='auto capture raw hex dump words literal base64 packets' ;;
            --keylog|--keylog=) takes=files ;;
        esac
    esac
    case $command in mcbp-dump|proxy|subscribe)
        options+=' -f --format --grid --full --columns --show-secrets -w --write'
        case $1 in
            -f|--format|--format=) takes=one words='table line json csv hex' ;;
            --columns|--columns=) takes=text ;;
            -w|--write|--write=) takes=files ;;
        esac
    esac
    case $command in mcbp-dump|stats|proxy|subscribe)
        options+=' --strict -c --count'
        case $1 in
            -c|--count|--count=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|proxy|subscribe|replay)
        options+=' --collections --max-frame --command --status --errors --key --collection --opaque --conn --client --host --port --since --until --slower-than --larger-than --unanswered --findings --where --duration -h --help'
        case $1 in
            --collections|--collections=) takes=one words='auto on off' ;;
            --max-frame|--max-frame=) takes=text ;;
            --command|--command=) takes=list words='get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq' ;;
            --status|--status=) takes=list words='success key_enoent key_eexists e2big einval not_stored delta_badval not_my_vbucket no_bucket locked dcp_stream_not_found opaque_no_match ewould_throttle econfig_only not_locked cas_value_invalid auth_stale auth_error auth_continue erange rollback eaccess not_initialized encryption_key_not_available checksum_mismatch expiry_overflow lock_expiry_overflow rate_limited_network_ingress rate_limited_network_egress rate_limited_max_connections rate_limited_max_commands bucket_size_limit_exceeded bucket_resident_ratio_too_low bucket_data_size_too_big bucket_disk_space_too_low bucket_paused cancelled unknown_frame_info unknown_command enomem not_supported einternal ebusy etmpfail xattr_einval unknown_collection cannot_apply_collections_manifest unknown_scope dcp_stream_id_invalid durability_invalid_level durability_impossible sync_write_in_progress sync_write_ambiguous sync_write_re_commit_in_progress range_scan_cancelled range_scan_more range_scan_complete vb_uuid_not_equal subdoc_path_enoent subdoc_path_mismatch subdoc_path_einval subdoc_path_e2big subdoc_doc_e2deep subdoc_value_cantinsert subdoc_doc_not_json subdoc_num_erange subdoc_delta_einval subdoc_path_eexists subdoc_value_etoodeep subdoc_invalid_combo subdoc_multi_path_failure subdoc_success_deleted subdoc_xattr_invalid_flag_combo subdoc_xattr_invalid_key_combo subdoc_xattr_unknown_macro subdoc_xattr_unknown_vattr subdoc_xattr_cant_modify_vattr subdoc_multi_path_failure_deleted subdoc_invalid_xattr_order subdoc_xattr_unknown_vattr_macro subdoc_can_only_revive_deleted_documents subdoc_deleted_document_cant_have_value subdoc_field_not_binary_value' ;;
            --key|--key=) takes=text ;;
            --collection|--collection=) takes=text ;;
            --opaque|--opaque=) takes=text ;;
            --conn|--conn=) takes=text ;;
            --client|--client=) takes=text ;;
            --host|--host=) takes=text ;;
            --port|--port=) takes=text ;;
            --since|--since=) takes=text ;;
            --until|--until=) takes=text ;;
            --slower-than|--slower-than=) takes=text ;;
            --larger-than|--larger-than=) takes=text ;;
            --findings=) takes=list words='body-length extras-length key-missing key-unexpected value-missing value-unexpected value-layout bad-value option-conflict unknown-opcode limit-reached orphan-reply seqno-order outside-snapshot no-stream wrong-role manifest takeover ack-unsupported scan-closed scan-limit scan-ended conflict-lost' ;;
            --where|--where=) takes=text ;;
            --duration|--duration=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|proxy)
        options+=' --bucket'
        case $1 in
            --bucket|--bucket=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|proxy|replay)
        options+=' --vbucket'
        case $1 in
            --vbucket|--vbucket=) takes=text ;;
        esac
    esac
    case $command in mcbp-dump|stats|proxy|subscribe|replay|explain|completions|man)
        options+=' --color --debug'
        case $1 in
            --color|--color=) takes=one words='auto always never' ;;
        esac
    esac
    case $command in mcbp-dump)
        options+=' -V --version'
    esac
    case $command in stats)
        options+=' -f --format --top --every -w --write'
        case $1 in
            -f|--format|--format=) takes=one words='table json' ;;
            --top|--top=) takes=text ;;
            --every|--every=) takes=text ;;
            -w|--write|--write=) takes=files ;;
        esac
    esac
    case $command in proxy)
        options+=' --listen --to --no-rewrite'
        case $1 in
            --listen|--listen=) takes=text ;;
            --to|--to=) takes=text ;;
        esac
    esac
    case $command in proxy|subscribe|replay)
        options+=' --cacert --insecure --cert --cert-key --timeout'
        case $1 in
            --cacert|--cacert=) takes=files ;;
            --cert|--cert=) takes=files ;;
            --cert-key|--cert-key=) takes=files ;;
            --timeout|--timeout=) takes=text ;;
        esac
    esac
    case $command in subscribe)
        options+=' --tap --from-start --dump --backfill --keys-only --vbucket --bucket'
        case $1 in
            operand) takes=text ;;
            --backfill|--backfill=) takes=text ;;
            --vbucket|--vbucket=) takes=text ;;
            --bucket|--bucket=) takes=text ;;
        esac
    esac
    case $command in subscribe|replay)
        options+=' -u --user --password-file'
        case $1 in
            -u|--user|--user=) takes=text ;;
            --password-file|--password-file=) takes=files ;;
        esac
    esac
    case $command in replay)
        options+=' --to --speed --keep-order --loop --shard --ignore-cas --apply-changes --dry-run --read-only --allow-admin --force -f --format -w --write --bucket -c --count'
        case $1 in
            --to|--to=) takes=text ;;
            --speed|--speed=) takes=text ;;
            --loop|--loop=) takes=text ;;
            --shard|--shard=) takes=text ;;
            -f|--format|--format=) takes=one words='table json' ;;
            -w|--write|--write=) takes=files ;;
            --bucket|--bucket=) takes=text ;;
            -c|--count|--count=) takes=text ;;
        esac
    esac
    case $command in explain)
        case $1 in
            operand) takes=one words='get set add replace delete increment decrement quit flush getq noop version getk getkq append prepend stat setq addq replaceq deleteq incrementq decrementq quitq flushq appendq prependq verbosity touch gat gatq hello sasl_list_mechs sasl_auth sasl_step ioctl_get ioctl_set config_validate config_reload audit_put audit_config_reload shutdown set_bucket_throttle_properties set_bucket_data_limit_exceeded set_node_throttle_properties set_active_encryption_keys prune_encryption_keys register_auth_token rget rset rsetq rappend rappendq rprepend rprependq rdelete rdeleteq rincr rincrq rdecr rdecrq set_vbucket get_vbucket del_vbucket tap_connect tap_mutation tap_delete tap_flush tap_opaque tap_vbucket_set tap_checkpoint_start tap_checkpoint_end get_all_vb_seqnos get_ex get_ex_replica mutate_with_meta dcp_open dcp_add_stream dcp_close_stream dcp_stream_req dcp_get_failover_log dcp_stream_end dcp_snapshot_marker dcp_mutation dcp_deletion dcp_expiration dcp_flush dcp_set_vbucket_state dcp_noop dcp_buffer_acknowledgement dcp_control dcp_system_event dcp_prepare dcp_seqno_acknowledged dcp_commit dcp_abort dcp_seqno_advanced dcp_oso_snapshot dcp_cache_transfer dcp_cache_transfer_end get_fusion_storage_snapshot release_fusion_storage_snapshot mount_fusion_vbucket unmount_fusion_vbucket sync_fusion_logstore start_fusion_uploader stop_fusion_uploader delete_fusion_namespace get_fusion_namespaces create_fusion_namespace stop_persistence start_persistence set_param get_replica set_chronicle_auth_token create_bucket delete_bucket list_buckets select_bucket pause_bucket resume_bucket validate_bucket_config observe_seqno observe evict_key get_locked unlock_key get_failover_log last_closed_checkpoint deregister_tap_client reset_replication_chain get_meta getq_meta set_with_meta setq_with_meta add_with_meta addq_with_meta snapshot_vb_states vbucket_batch_count del_with_meta delq_with_meta create_checkpoint notify_vbucket_update enable_traffic disable_traffic ifconfig change_vb_filter checkpoint_persistence return_meta compact_db set_cluster_config get_cluster_config get_random_key seqno_persistence get_keys collections_set_manifest collections_get_manifest collections_get_id collections_get_scope_id set_drift_counter_state get_adjusted_time subdoc_get subdoc_exists subdoc_dict_add subdoc_dict_upsert subdoc_delete subdoc_replace subdoc_array_push_last subdoc_array_push_first subdoc_array_insert subdoc_array_add_unique subdoc_counter subdoc_multi_lookup subdoc_multi_mutation subdoc_get_count subdoc_replace_body_with_xattr range_scan_create range_scan_continue range_scan_cancel prepare_snapshot release_snapshot download_snapshot get_file_fragment scrub isasl_refresh ssl_certs_refresh get_cmd_timer set_ctrl_token get_ctrl_token update_user_permissions rbac_refresh auth_provider drop_privileges adjust_timeofday ewb_ctl get_error_map clustermap_change_notification authenticate active_external_users get_authorization gatk gatkq success key_enoent key_eexists e2big einval not_stored delta_badval not_my_vbucket no_bucket locked dcp_stream_not_found opaque_no_match ewould_throttle econfig_only not_locked cas_value_invalid auth_stale auth_error auth_continue erange rollback eaccess not_initialized encryption_key_not_available checksum_mismatch expiry_overflow lock_expiry_overflow rate_limited_network_ingress rate_limited_network_egress rate_limited_max_connections rate_limited_max_commands bucket_size_limit_exceeded bucket_resident_ratio_too_low bucket_data_size_too_big bucket_disk_space_too_low bucket_paused cancelled unknown_frame_info unknown_command enomem not_supported einternal ebusy etmpfail xattr_einval unknown_collection cannot_apply_collections_manifest unknown_scope dcp_stream_id_invalid durability_invalid_level durability_impossible sync_write_in_progress sync_write_ambiguous sync_write_re_commit_in_progress range_scan_cancelled range_scan_more range_scan_complete vb_uuid_not_equal subdoc_path_enoent subdoc_path_mismatch subdoc_path_einval subdoc_path_e2big subdoc_doc_e2deep subdoc_value_cantinsert subdoc_doc_not_json subdoc_num_erange subdoc_delta_einval subdoc_path_eexists subdoc_value_etoodeep subdoc_invalid_combo subdoc_multi_path_failure subdoc_success_deleted subdoc_xattr_invalid_flag_combo subdoc_xattr_invalid_key_combo subdoc_xattr_unknown_macro subdoc_xattr_unknown_vattr subdoc_xattr_cant_modify_vattr subdoc_multi_path_failure_deleted subdoc_invalid_xattr_order subdoc_xattr_unknown_vattr_macro subdoc_can_only_revive_deleted_documents subdoc_deleted_document_cant_have_value subdoc_field_not_binary_value body-length extras-length key-missing key-unexpected value-missing value-unexpected value-layout bad-value option-conflict unknown-opcode limit-reached orphan-reply seqno-order outside-snapshot no-stream wrong-role manifest takeover ack-unsupported scan-closed scan-limit scan-ended conflict-lost datatype tls tcp_nodelay mutation_seqno tcp_delay xattr xerror collections_prototype snappy json duplex unordered_execution tracing alt_request_support sync_replication collections snappy_everywhere preserve_ttl vattr point_in_time_recovery subdoc_create_as_deleted subdoc_document_macro_support report_unit_usage non_blocking_throttling_mode subdoc_replica_read get_cluster_config_with_known_version dedupe_not_my_vbucket_clustermap clustermap_change_notification_brief subdoc_allows_access_on_multiple_xattr_keys subdoc_binary_xattr range_scan_include_xattr subdoc_allow_replica_read_on_deleted_docs get_random_key_include_xattr dcp_skip_deletes_in_initial_backfill commands statuses features findings' ;;
        esac
    esac
    case $command in explain|completions|man)
        options+=' -h --help'
    esac
    case $command in completions)
        case $1 in
            operand) takes=one words='bash elvish fish powershell zsh' ;;
        esac
    esac
}

_mcbp_dump() {
    local commands='stats proxy subscribe replay explain completions man help' command=mcbp-dump options= takes= words= head= word
    local typed=${2-${COMP_WORDS[COMP_CWORD]}} before=${COMP_WORDS[COMP_CWORD-1]}
    COMPREPLY=()
    if ((COMP_CWORD > 1)) && [[ " $commands " == *" ${COMP_WORDS[1]} "* ]]; then
        command=${COMP_WORDS[1]}
    fi

    # bash makes three words of --option=value.
    if [[ ${COMP_WORDS[COMP_CWORD]} == = ]]; then
        before+== typed=${typed#=}
    elif [[ $before == = ]]; then
        before=${COMP_WORDS[COMP_CWORD-2]}=
    fi
    _mcbp_dump_look_up "$before"
    if [[ $takes ]]; then
        :
    elif [[ $typed == -* ]]; then
        COMPREPLY=($(compgen -W "$options" -- "$typed"))
    elif [[ $command == help ]]; then
        takes=one words=$commands
    else
        _mcbp_dump_look_up operand
        ((COMP_CWORD > 1)) || COMPREPLY=($(compgen -W "$commands" -- "$typed"))
    fi

    case $takes in
        files)
            compopt -o filenames 2>/dev/null
            while IFS= read -r word; do COMPREPLY+=("$word"); done < <(compgen -f -- "$typed")
            ;;
        one|list)
            [[ $takes == list && $typed == *,* ]] && head=${typed%,*},
            typed=$(tr '[:upper:]' '[:lower:]' <<<"${typed#"$head"}")
            COMPREPLY=($(compgen -P "$head" -W "$words" -- "$typed"))
            ;;
    esac
    return 0
}

complete -F _mcbp_dump mcbp-dump
